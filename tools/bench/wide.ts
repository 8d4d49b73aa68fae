// One Subscription that our scheduler divides over a wide fleet, against plain creates of its Localizations.
import { startRedis, startStocktake, type KubeObject } from '../control-plane/index.ts';
import {
  deployment,
  feedOf,
  inParallel,
  LOCALIZATION,
  manifestOf,
  PLACEMENT,
  subscription,
} from '../workload/index.ts';
import { Fleet } from './fleet.ts';
import { NAMESPACE } from './hub.ts';
import { until, untilSteady } from './pacing.ts';
import { Report, type Figures } from './report.ts';
import { usageOf } from './usage.ts';

const CLUSTERS = 1000;
const DONE = 'Until bound, or the last is created (s)';
const ROLES = ['watcher', 'worker', 'status-writer'];
/** What Node gives itself under the chart's memory limit of 512 MiB, with the image's own setting. */
const NODE_OPTIONS = '--max-old-space-size=256 --max-semi-space-size=16';

const startFleet = () =>
  Fleet.start({ applications: 0, replicas: 0, clusters: CLUSTERS, schedulerName: 'stocktake' });

/** Gives the figures, and one cluster's Localizations as they were written. */
async function measureOurs(count: number): Promise<[Figures, KubeObject[]]> {
  const fleet = await startFleet();
  const { cluster } = fleet;
  const workloads = Array.from({ length: count }, (_, at) =>
    deployment(NAMESPACE, `part-${at}`, 3 * CLUSTERS),
  );
  for (const workload of workloads) await cluster.create(manifestOf(workload));
  const redis = await startRedis();
  const options = { cluster, redis, args: ['--controllers=feed-inventory'], env: { NODE_OPTIONS } };
  const roles = await Promise.all(ROLES.map((role) => startStocktake(role, options)));
  const draft = subscription(NAMESPACE, 'wide', workloads.map(feedOf));

  const startedAt = performance.now();
  await cluster.create({
    ...draft,
    spec: { ...(draft.spec as object), schedulerName: 'stocktake' },
  });
  const died = () => roles.find(({ daemon }) => !daemon.running)?.daemon;
  await until(() => fleet.bindings.size > 0 || died() !== undefined, 'the binding', 50);
  const seconds = (performance.now() - startedAt) / 1000;
  const placementOf = () => cluster.get({ ...PLACEMENT, metadata: draft.metadata });
  await until(
    async () => died() !== undefined || JSON.stringify(await placementOf()).includes('NotSent'),
    'the status',
    1000,
  );
  if (died()) throw new Error(`${died()?.name} exited:\n${died()?.tail()}`);
  await untilSteady(() => Promise.all(roles.map((role) => role.metric('workqueue_depth'))));

  const peaks = [...roles, redis].map(
    ({ pid }, at) => [`Peak of ${ROLES[at] ?? 'Redis'} (MiB)`, usageOf(pid).peakMiB] as const,
  );
  const figures = {
    [DONE]: seconds,
    ...Object.fromEntries(peaks),
    'The Placement (KiB)': JSON.stringify(await placementOf()).length / 1024,
  };
  const samples = await cluster.list(LOCALIZATION, { namespace: 'site-0' });
  await Promise.all(roles.map((role) => role.stop()));
  await Promise.all([redis.stop(), fleet.stop()]);
  return [figures, samples];
}

async function measureBare(samples: KubeObject[]): Promise<Figures> {
  const fleet = await startFleet();
  const startedAt = performance.now();
  await inParallel(CLUSTERS * samples.length, (at) => {
    const { metadata, ...rest } = samples[at % samples.length] as KubeObject;
    const { name, labels, annotations } = metadata;
    const namespace = `site-${Math.floor(at / samples.length)}`;
    return fleet.cluster.create({ ...rest, metadata: { name, namespace, labels, annotations } });
  });
  const seconds = (performance.now() - startedAt) / 1000;
  await fleet.stop();
  return { [DONE]: seconds };
}

export async function wide(workloads: number, runs: number): Promise<void> {
  const report = new Report(`${workloads} workloads over ${CLUSTERS} clusters`);
  for (let run = 0; run < runs; run++) {
    const [figures, samples] = await measureOurs(workloads);
    report.add('Stocktake', figures);
    report.add('Bare creates', await measureBare(samples));
  }
  report.print({ withRatios: true });
}
