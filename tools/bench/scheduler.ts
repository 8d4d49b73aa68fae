// What the scheduler costs over a fleet: to bind it, and when its clusters change.
import { setTimeout as sleep } from 'node:timers/promises';
import { startRedis, startStocktake } from '../control-plane/index.ts';
import { INVENTORY } from '../workload/index.ts';
import { launch, PEAK, type Contender } from './compare.ts';
import { Fleet } from './fleet.ts';
import { until, untilSteady } from './pacing.ts';
import { Report, type Figures } from './report.ts';
import { usageOf } from './usage.ts';

const SIZE = { applications: 500, clusters: 100, replicas: 10 };
const BOUND = 'Until all are bound (s)';
const CPU = 'CPU until then (s)';
/** Clusternet's scheduler can leave a few unbound for minutes, which costs it no CPU. */
const STALLED_MS = 15_000;

/** Another scheduler, and the controller that gives it its inventories. */
export interface SchedulerPeer {
  scheduler: Contender;
  inventories: Contender;
}

function usageOfAll(processes: { pid: number }[]) {
  const usages = processes.map(({ pid }) => usageOf(pid));
  return {
    [CPU]: usages.reduce((all, { cpuSeconds }) => all + cpuSeconds, 0),
    [PEAK]: usages.reduce((all, { peakMiB }) => all + peakMiB, 0),
  };
}

/** Gives the time of the last binding. */
async function untilBound({ bindings, shape }: Fleet): Promise<number> {
  let last = { size: 0, at: performance.now() };
  await until(() => {
    if (bindings.size !== last.size) last = { size: bindings.size, at: performance.now() };
    return (
      last.size >= shape.applications || (last.size > 0 && performance.now() - last.at > STALLED_MS)
    );
  }, 'every binding');
  return last.at;
}

async function startOurs({ cluster }: Fleet) {
  const redis = await startRedis();
  const stocktake = await startStocktake('run', {
    cluster,
    redis,
    args: ['--controllers=feed-inventory'],
    waitForReady: false,
  });
  const reconciles = () => stocktake.metric('controller_runtime_reconcile_total');
  const settle = () => untilSteady(async () => [await reconciles(), await cluster.writeCounts()]);
  return {
    usage: () => usageOfAll([stocktake, redis]),
    settle,
    async reconcilesOf(change: () => Promise<void>): Promise<number> {
      const before = await reconciles();
      await change();
      await settle();
      return (await reconciles()) - before;
    },
    stop: () => stocktake.stop().then(() => redis.stop()),
  };
}

async function measureOurs(): Promise<Figures> {
  const fleet = await Fleet.start({ ...SIZE, schedulerName: 'stocktake' });
  const startedAt = performance.now();
  const ours = await startOurs(fleet);
  const boundAt = await untilBound(fleet);
  const cold = ours.usage();
  await ours.settle();
  const atRest = ours.usage();
  const ofNodes = await ours.reconcilesOf(() => fleet.addNodeToEach());
  const [lost = ''] = fleet.bindings.get('app-0') ?? [];
  const boundThere = () =>
    [...fleet.bindings.values()].filter((clusters) => clusters.includes(lost)).length;
  const moved = boundThere();
  const ofLoss = await ours.reconcilesOf(async () => {
    await fleet.lose(lost.split('/')[1] ?? '');
    await until(() => boundThere() === 0, 'the failover', 100);
  });
  await ours.stop();
  await fleet.stop();
  return {
    [BOUND]: (boundAt - startedAt) / 1000,
    ...cold,
    'CPU until at rest (s)': atRest[CPU],
    'Reconciles when every cluster gains a node': ofNodes,
    'Reconciles after a loss, for each that moves': ofLoss / moved,
  };
}

async function measurePeer({ scheduler, inventories }: SchedulerPeer): Promise<Figures> {
  const fleet = await Fleet.start({ ...SIZE, schedulerName: 'default' });
  const startedAt = performance.now();
  // A Subscription that it meets before its inventory can wait for minutes, so those come first.
  const daemons = [launch(fleet, inventories)];
  await until(
    async () => (await fleet.cluster.list(INVENTORY)).length >= SIZE.applications,
    'the inventories',
    250,
  );
  daemons.push(launch(fleet, scheduler));
  const boundAt = await untilBound(fleet);
  const cold = usageOfAll(daemons);
  await untilSteady(() => fleet.cluster.writeCounts());
  const atRest = usageOfAll(daemons);
  await Promise.all(daemons.map((daemon) => daemon.stop()));
  await fleet.stop();
  return { [BOUND]: (boundAt - startedAt) / 1000, ...cold, 'CPU until at rest (s)': atRest[CPU] };
}

async function measureJoin(): Promise<Figures> {
  const fleet = await Fleet.start({
    ...SIZE,
    applications: 50,
    // With no more than one in each cluster, none could move to the new one, and nothing would be asked.
    replicas: 2 * SIZE.clusters,
    isDynamic: true,
    schedulerName: 'stocktake',
  });
  const ours = await startOurs(fleet);
  await untilBound(fleet);
  await ours.settle();
  // No answer from the first placement is still remembered by then.
  await sleep(STALLED_MS);
  const before = fleet.predictorCalls;
  await ours.reconcilesOf(() => fleet.join('site-new'));
  const calls = fleet.predictorCalls - before;
  await ours.stop();
  await fleet.stop();
  return { 'Calls to predictors when a cluster joins 50 Dynamic applications': calls };
}

export async function scheduler(peer: SchedulerPeer | undefined, runs: number): Promise<void> {
  const report = new Report(`${SIZE.applications} applications over ${SIZE.clusters} clusters`);
  for (let run = 0; run < runs; run++) {
    report.add('Stocktake', { ...(await measureOurs()), ...(await measureJoin()) });
    if (peer) report.add(peer.scheduler.name, await measurePeer(peer));
  }
  report.print({ withRatios: true });
}
