// Four applications on pretend clusters, so that `npm start` has a placement to show.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  playAgents,
  PretendAgent,
  type Cluster,
  type KubeObject,
  type ReadyReplicas,
} from '../control-plane/index.ts';
import {
  database,
  deployment,
  feedOf,
  manifestOf,
  PLACEMENT,
  subscription,
} from '../workload/index.ts';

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

async function waitUntil(what: string, isDone: () => Promise<boolean>): Promise<void> {
  const deadline = Date.now() + 120_000;
  while (Date.now() < deadline) {
    if (await isDone()) return;
    await sleep(100);
  }
  throw new Error(`${what} took over two minutes.`);
}

async function isBound(hub: Cluster, created: KubeObject): Promise<boolean> {
  const stored = await hub.get<{ status?: { bindingClusters?: string[] } }>(created);
  return Boolean(stored?.status?.bindingClusters?.length);
}

/** Reports reach a Placement in batches, a moment after they are made. */
async function areAllReported(hub: Cluster): Promise<boolean> {
  type Reported = { status?: { clusters?: { state: string }[] } };
  const placements = await hub.list<Reported>(PLACEMENT, { namespace: NAMESPACE });
  return placements.every(({ status }) =>
    status?.clusters?.every(({ state }) => state !== 'unknown'),
  );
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
    const created = await hub.apply({ ...draft, spec });
    await waitUntil(`Placing ${name}`, () => isBound(hub, created));
  }
  await playAgents(hub, readyReplicas);
  await waitUntil("Reading the clusters' reports", () => areAllReported(hub));
  return NAMESPACE;
}
