// Clusters that exist only as objects on the hub, so that there is a placement to look at.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster, KubeObject } from '../control-plane/index.ts';
import {
  database,
  deployment,
  DESCRIPTION,
  feedOf,
  MANAGED_CLUSTER,
  manifestOf,
  subscription,
} from '../workload/index.ts';

const NAMESPACE = 'pretend';

interface Binding {
  status?: { bindingClusters?: string[]; replicas?: Record<string, number[]> };
}

function applications(scale: number): Record<string, KubeObject[]> {
  const pods = (name: string, count: number) => deployment(NAMESPACE, name, count * scale);
  return {
    storefront: [pods('web', 12), pods('cart', 3)],
    search: [pods('query', 6)],
    orders: [deployment(NAMESPACE, 'orders-api', 2), database(NAMESPACE, 'orders-db', 3)],
    thumbnails: [pods('resizer', 9)],
  };
}

async function join(hub: Cluster, name: string, at: number): Promise<void> {
  await hub.createNamespace(name);
  const metadata = { namespace: name, name, labels: { size: at % 3 === 2 ? 'large' : 'small' } };
  await hub.apply({ ...MANAGED_CLUSTER, metadata, spec: { clusterId: name } });
}

/** What a cluster's agent would report. One application is always a pod short in the first cluster. */
async function deliver(hub: Cluster, created: KubeObject, workloads: KubeObject[]): Promise<void> {
  let status: Binding['status'];
  for (const deadline = Date.now() + 120_000; !status?.bindingClusters?.length; await sleep(100)) {
    if (Date.now() > deadline)
      throw new Error(`${created.metadata.name} was not placed within two minutes.`);
    status = (await hub.get<Binding>(created))?.status;
  }
  const { name, uid = '' } = created.metadata;
  for (const [at, cluster] of status.bindingClusters.entries()) {
    const manifestStatuses = workloads.map(feedOf).map((feed) => {
      const replicas = status.replicas?.[Object.values(feed).join('/')]?.[at] ?? 0;
      return {
        ...feed,
        observedStatus: {
          replicas,
          readyReplicas:
            replicas - Number(name === 'storefront' && feed.name === 'web' && at === 0),
        },
      };
    });
    const metadata = {
      namespace: cluster.split('/')[0],
      name,
      labels: { 'apps.clusternet.io/subs.uid': uid },
    };
    const description = await hub.apply({ ...DESCRIPTION, metadata, spec: {} });
    await hub.patch(
      description,
      { status: { phase: 'Success', manifestStatuses } },
      { subresource: 'status' },
    );
  }
}

/** Has Stocktake place four applications on these clusters, and plays their agents once. Gives their namespace. */
export async function pretendFleet(
  hub: Cluster,
  names = ['east', 'north', 'west'],
): Promise<string> {
  await hub.createNamespace(NAMESPACE);
  for (const [at, name] of names.entries()) await join(hub, name, at);
  const all = Object.entries(applications(Math.ceil(names.length / 3)));
  for (const workload of all.flatMap(([, workloads]) => workloads))
    await hub.apply(manifestOf(workload));
  // Kinds are watched apart, and data stays in the first cluster that it is given.
  await sleep(1000);
  const subscribers = ['small', 'large'].map((size, at) => ({
    clusterAffinity: { matchLabels: { size } },
    weight: at + 1,
  }));
  for (const [name, workloads] of all) {
    const draft = subscription(NAMESPACE, name, workloads.map(feedOf));
    const spec = { ...(draft.spec as object), schedulerName: 'stocktake', subscribers };
    await deliver(hub, await hub.apply({ ...draft, spec }), workloads);
  }
  return NAMESPACE;
}
