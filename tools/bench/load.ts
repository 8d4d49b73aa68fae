import { setTimeout as sleep } from 'node:timers/promises';
import { until, type Hub } from './hub.ts';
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
      'Redis data (MiB)':
        Number(/used_memory:(\d+)/.exec(await roles.redis.command('info', 'memory'))?.[1]) /
        2 ** 20,
    });
    await hub.quiet();
  }
  await roles.stop();
  report.print();
}

/** A new leader lists everything and queues every key, while changes go on. */
export async function duringRelist(hub: Hub, runs: number): Promise<void> {
  const report = new Report(`A relist of ${hub.size} Subscriptions`);
  const roles = await Roles.start(hub);
  for (let run = 0; run < runs; run++) {
    const watcher = await roles.restart('watcher', false);
    const hasLogged = (message: string) =>
      watcher.logs.some(
        ({ msg, controller }) => msg === message && controller !== 'workload-parser',
      );
    await until(() => hasLogged('leading'), 'the watcher to lead');
    const startedAt = performance.now();
    let endedAt = Infinity;
    const churning = hub.churn(20, () => performance.now() < endedAt);
    await until(
      async () => hasLogged('mirror synced') && (await roles.depth()) === 0,
      'the backlog to drain',
      100,
    );
    endedAt = performance.now();
    const latencies = (await churning).map((change) => change.latencyMs);
    report.add('Stocktake', {
      'Relist and backlog (s)': (endedAt - startedAt) / 1000,
      'Latency p50 meanwhile (ms)': percentile(latencies, 0.5),
      'Latency p99 meanwhile (ms)': percentile(latencies, 0.99),
      'Greatest latency meanwhile (ms)': Math.max(...latencies),
    });
    await sleep(2000);
  }
  await roles.stop();
  report.print();
}
