// Four applications on pretend clusters, so that `npm start` has a placement to show.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  playAgents,
  PretendAgent,
  type Cluster,
  type KubeObject,
  type ReadyReplicas,
} from '../control-plane/index.ts';
import { database, deployment, feedOf, manifestOf, subscription } from '../workload/index.ts';

const NAMESPACE = 'pretend';
const CLUSTER_SIZES = { east: 'small', north: 'small', west: 'large' };
const SUBSCRIBERS = [
  { clusterAffinity: { matchLabels: { size: 'small' } }, weight: 1 },
  { clusterAffinity: { matchLabels: { size: 'large' } }, weight: 2 },
];
const APPLICATIONS: Record<string, KubeObject[]> = {
  storefront: [deployment(NAMESPACE, 'web', 12), deployment(NAMESPACE, 'cart', 3)],
  search: [deployment(NAMESPACE, 'query', 6)],
  orders: [deployment(NAMESPACE, 'orders-api', 2), database(NAMESPACE, 'orders-db', 3)],
  thumbnails: [deployment(NAMESPACE, 'resizer', 9)],
};

/** One workload is a pod short in one cluster, so that there is a fault to look at. */
const readyReplicas: ReadyReplicas = (cluster, feed, replicas) =>
  cluster === 'east' && feed.name === 'web' ? replicas - 1 : replicas;

async function waitUntilBound(hub: Cluster, created: KubeObject): Promise<void> {
  const deadline = Date.now() + 120_000;
  while (Date.now() < deadline) {
    const stored = await hub.get<{ status?: { bindingClusters?: string[] } }>(created);
    if (stored?.status?.bindingClusters?.length) return;
    await sleep(100);
  }
  throw new Error(`${created.metadata.name} was not placed within two minutes.`);
}

/** Has Stocktake place the applications, plays the agents once, and gives their namespace. */
export async function placeDemoApplications(hub: Cluster): Promise<string> {
  await hub.createNamespace(NAMESPACE);
  for (const [name, size] of Object.entries(CLUSTER_SIZES))
    await new PretendAgent(hub, name).join({ size });
  for (const workload of Object.values(APPLICATIONS).flat()) await hub.apply(manifestOf(workload));
  // Kinds are watched apart, and data stays in the first cluster that it is given.
  await sleep(1000);
  for (const [name, workloads] of Object.entries(APPLICATIONS)) {
    const draft = subscription(NAMESPACE, name, workloads.map(feedOf));
    const spec = {
      ...(draft.spec as object),
      schedulerName: 'stocktake',
      subscribers: SUBSCRIBERS,
    };
    await waitUntilBound(hub, await hub.apply({ ...draft, spec }));
  }
  await playAgents(hub, readyReplicas);
  return NAMESPACE;
}
