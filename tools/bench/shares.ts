import { setTimeout as sleep } from 'node:timers/promises';
import type { KubeObject } from '../control-plane/index.ts';
import {
  deployment,
  feedOf,
  inParallel,
  LOCALIZATION,
  MANAGED_CLUSTER,
  manifestOf,
  subscription,
} from '../workload/index.ts';
import { launch, STOCKTAKE } from './compare.ts';
import { removeAll } from './etcd.ts';
import { NAMESPACE, type Hub } from './hub.ts';
import { until } from './pacing.ts';
import { Report } from './report.ts';

const CLUSTERS = 1000;
const WORKLOADS = ['web', 'api'].map((name) => deployment(NAMESPACE, name, 3 * CLUSTERS));
const SHARES = CLUSTERS * WORKLOADS.length;

/** One Subscription that our scheduler divides over a wide fleet, against plain creates of its Localizations. */
export async function shares(hub: Hub, runs: number): Promise<void> {
  const report = new Report(`${SHARES} shares over ${CLUSTERS} clusters`);
  const { cluster } = hub;
  await inParallel(CLUSTERS, async (at) => {
    const name = await cluster.createNamespace(`cluster-${at}`);
    await cluster.create({
      ...MANAGED_CLUSTER,
      metadata: { namespace: name, name },
      spec: { clusterId: name },
    });
  });
  for (const workload of WORKLOADS) await cluster.create(manifestOf(workload));
  const [made, watching] = [new Map<string, KubeObject>(), new AbortController()];
  await cluster.watch(LOCALIZATION, watching.signal, (type, object) => {
    const key = `${object.metadata.namespace}/${object.metadata.name}`;
    if (type === 'DELETED') made.delete(key);
    else made.set(key, object);
  });
  const clear = async () => {
    const kinds = ['localizations', 'subscriptions', 'feedinventories'];
    await removeAll(cluster, ...kinds.map((kind) => `apps.clusternet.io/${kind}`));
    // They go in one revision, so a watch that is cut off in the middle never hears of the rest.
    await sleep(4000);
    made.clear();
  };
  const timed = async (write: () => Promise<unknown>) => {
    const startedAt = performance.now();
    await write();
    await until(() => made.size >= SHARES, 'every share');
    return { 'Until the last exists (s)': (performance.now() - startedAt) / 1000 };
  };

  const draft = subscription(NAMESPACE, 'wide', WORKLOADS.map(feedOf));
  const placed = { ...draft, spec: { ...(draft.spec as object), schedulerName: 'stocktake' } };
  for (let run = 0; run < runs; run++) {
    const daemon = launch(hub, STOCKTAKE);
    await until(() => /"feed-inventory".*mirror synced/.test(daemon.tail(20)), 'the cache to fill');
    report.add('Stocktake', await timed(() => cluster.create(placed)));
    await daemon.stop();
    const copies = [...made.values()].map(
      ({ metadata: { name, namespace, labels, annotations }, ...rest }) => ({
        ...rest,
        metadata: { name, namespace, labels, annotations },
      }),
    );
    await clear();
    report.add(
      'Bare creates',
      await timed(() => inParallel(SHARES, (at) => cluster.create(copies[at] as KubeObject))),
    );
    await clear();
  }
  watching.abort();
  report.print({ withRatios: true });
}
