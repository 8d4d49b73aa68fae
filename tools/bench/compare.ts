import { setTimeout as sleep } from 'node:timers/promises';
import { cliPath, Daemon, type KubeObject } from '../control-plane/index.ts';
import { inParallel } from '../workload/index.ts';
import type { Hub } from './hub.ts';
import { percentile, Report, type Figures } from './report.ts';
import { usageOf } from './usage.ts';

/** Any controller. It finds the cluster through KUBECONFIG. */
export interface Contender {
  name: string;
  argv: string[];
  env?: NodeJS.ProcessEnv;
}

export const COLD = 'From cold (s)';
export const PEAK = 'Peak memory (MiB)';
export const CHURN_SECONDS = 15;
const RESTART_WINDOW_MS = 6000;

export const STOCKTAKE: Contender = {
  name: 'Stocktake',
  argv: [
    process.execPath,
    cliPath(),
    'run',
    '--controllers=feed-inventory',
    '--health-address=127.0.0.1:0',
  ],
  env: { NODE_OPTIONS: process.env.NODE_OPTIONS },
};

export function launch({ cluster }: Pick<Hub, 'cluster'>, { name, argv, env }: Contender): Daemon {
  return new Daemon(name, argv, {
    env: { PATH: process.env.PATH, KUBECONFIG: cluster.kubeconfig, ...env },
  });
}

/** From starting the process until the last inventory exists. It is left running. */
export async function fromCold(
  hub: Hub,
  contender: Contender,
): Promise<{ daemon: Daemon; seconds: number }> {
  await hub.clear();
  const startedAt = performance.now();
  const daemon = launch(hub, contender);
  await Promise.race([hub.converged(), daemon.exited]);
  if (!daemon.running) throw new Error(`${contender.name} exited:\n${daemon.tail()}`);
  return { daemon, seconds: (performance.now() - startedAt) / 1000 };
}

async function measure(hub: Hub, contender: Contender): Promise<Figures> {
  const { daemon, seconds } = await fromCold(hub, contender);
  const cold = usageOf(daemon.pid);
  await hub.quiet();

  const [before, idle] = [await hub.requests(), usageOf(daemon.pid)];
  const latencies = (await hub.churn(20, (elapsed) => elapsed < CHURN_SECONDS)).map(
    (change) => change.latencyMs,
  );
  await hub.quiet();
  const [after, used] = [await hub.requests(), usageOf(daemon.pid)];
  await daemon.stop();

  const restarted = launch(hub, contender);
  await sleep(RESTART_WINDOW_MS);
  await restarted.stop();
  const final = await hub.requests();
  return {
    [COLD]: seconds,
    'CPU from cold (s)': cold.cpuSeconds,
    'Latency p50 (ms)': percentile(latencies, 0.5),
    'Latency p99 (ms)': percentile(latencies, 0.99),
    'Inventory writes a change': (after.writes - before.writes) / latencies.length,
    'Reads a change': (after.reads - before.reads) / latencies.length,
    'Event requests a change': (after.events - before.events) / latencies.length,
    'CPU a change (ms)': ((used.cpuSeconds - idle.cpuSeconds) * 1000) / latencies.length,
    'Writes in 6 s after a restart': final.writes + final.events - after.writes - after.events,
    [PEAK]: used.peakMiB,
  };
}

/** A plain client that creates the inventories which the last contender left. */
async function measureFloor(hub: Hub): Promise<Figures> {
  const inventories = [...hub.inventories.values()].map(
    ({ apiVersion, kind, spec, metadata: { name, namespace, labels, ownerReferences } }) => ({
      apiVersion,
      kind,
      metadata: { name, namespace, labels, ownerReferences },
      spec,
    }),
  );
  await hub.clear();
  const startedAt = performance.now();
  await inParallel(
    inventories.length,
    (at) => hub.cluster.create(inventories[at] as KubeObject),
    16,
  );
  await hub.converged();
  return { [COLD]: (performance.now() - startedAt) / 1000 };
}

/** Contenders take turns within each run, so that a drift in the machine's speed touches them all. */
export async function compare(
  hub: Hub,
  peers: Contender[],
  runs: number,
  peerRuns = runs,
): Promise<Report> {
  const report = new Report(`${hub.size} Subscriptions`);
  for (let run = 0; run < runs; run++) {
    for (const contender of [STOCKTAKE, ...(run < peerRuns ? peers : [])])
      report.add(contender.name, await measure(hub, contender));
    report.add('Floor', await measureFloor(hub));
  }
  report.print({ withRatios: true });
  return report;
}

/** Stocktake alone, for sizes at which a peer would take hours. */
export async function growth(hub: Hub, runs: number): Promise<void> {
  const report = new Report(`Growth, ${hub.size} Subscriptions`);
  for (let run = 0; run < runs; run++) {
    const { daemon, seconds } = await fromCold(hub, STOCKTAKE);
    const { cpuSeconds, peakMiB } = usageOf(daemon.pid);
    report.add('Stocktake', { [COLD]: seconds, 'CPU from cold (s)': cpuSeconds, [PEAK]: peakMiB });
    await daemon.stop();
  }
  report.print();
}
