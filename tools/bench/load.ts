import { setTimeout as sleep } from 'node:timers/promises';
import { sumOf } from '../control-plane/index.ts';
import type { Hub } from './hub.ts';
import { until } from './pacing.ts';
import { percentile, Report } from './report.ts';
import { Roles } from './roles.ts';
import { usageOf } from './usage.ts';

const LOAD_SECONDS = 60;
const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** 150 changes a second: does the queue grow, and what does a change cost each process? */
export async function steadyLoad(hub: Hub, runs: number): Promise<void> {
  const report = new Report(`${hub.size} Subscriptions, 150 changes a second`);
  const roles = await Roles.start(hub);
  for (let run = 0; run < runs; run++) {
    const usage = () => [
      ...roles.usage(),
      ['API server', usageOf(hub.cluster.apiServerPid)] as const,
    ];
    const before = new Map(usage());
    const depths: number[] = [];
    const sampler = setInterval(() => void roles.depth().then((depth) => depths.push(depth)), 1000);
    const changes = await hub.churn(150, (elapsed) => elapsed < LOAD_SECONDS);
    clearInterval(sampler);
    const latencies = changes.map((change) => change.latencyMs);
    const costs = usage().map(([name, { cpuSeconds }]) => {
      const spent = cpuSeconds - (before.get(name)?.cpuSeconds ?? 0);
      return [`CPU a change, ${name} (ms)`, (spent * 1000) / changes.length] as const;
    });
    report.add('Stocktake', {
      'Latency p50 (ms)': percentile(latencies, 0.5),
      'Latency p99 (ms)': percentile(latencies, 0.99),
      'Mean depth, first 20 s': mean(depths.slice(0, 20)),
      'Mean depth, last 20 s': mean(depths.slice(-20)),
      'Greatest depth': Math.max(...depths),
      ...Object.fromEntries(costs),
      'Redis data (MiB)': await roles.redisMiB(),
    });
    await hub.quiet();
  }
  await roles.stop();
  report.print();
}

/** Twenty changes are made while no watcher leads, and more while the new one runs every key. */
export async function acrossRestart(hub: Hub, runs: number): Promise<void> {
  const report = new Report(`A restart at ${hub.size} Subscriptions`);
  const roles = await Roles.start(hub);
  const lists = async () =>
    sumOf(await hub.cluster.requestCounts(), 'apiserver_request_total', {
      verb: 'LIST',
      group: 'apps.clusternet.io',
      resource: 'manifests',
    });
  for (let run = 0; run < runs; run++) {
    await roles.halt('watcher');
    const [listsBefore, missing] = [await lists(), hub.churn(20, (elapsed) => elapsed < 1)];
    await sleep(1500);
    const watcher = await roles.restart('watcher', false);
    const logged = (message: string) =>
      watcher.logs.find(
        ({ msg, controller }) => msg === message && controller !== 'workload-parser',
      );
    const shownAt = Math.max(...(await missing).map(({ madeAt, latencyMs }) => madeAt + latencyMs));
    await until(() => logged('leading') !== undefined, 'the watcher to lead');
    const ledAt = Date.parse(String(logged('leading')?.time)) - Date.now() + performance.now();
    let endedAt = Infinity;
    const churning = hub.churn(20, () => performance.now() < endedAt);
    await until(
      async () => logged('cache synced') !== undefined && (await roles.depth()) === 0,
      'the backlog to drain',
      100,
    );
    endedAt = performance.now();
    const latencies = (await churning).map((change) => change.latencyMs);
    report.add('Stocktake', {
      'From leading until the twenty show (s)': (shownAt - ledAt) / 1000,
      'Lists of Manifests': (await lists()) - listsBefore,
      'Every key run (s)': (endedAt - ledAt) / 1000,
      'Latency p50 meanwhile (ms)': percentile(latencies, 0.5),
      'Latency p99 meanwhile (ms)': percentile(latencies, 0.99),
      ...Object.fromEntries(
        roles.usage().map(([name, { peakMiB }]) => [`Peak memory, ${name} (MiB)`, peakMiB]),
      ),
      'Redis data (MiB)': await roles.redisMiB(),
    });
  }
  await roles.stop();
  report.print();
}
