import { repoPath, startRedis, startStocktake } from '../control-plane/index.ts';
import { removeAll, storeCopies } from './etcd.ts';
import type { Hub } from './hub.ts';
import { until } from './pacing.ts';
import { Report } from './report.ts';
import { usageOf } from './usage.ts';

const CHANGES = 20_000;

/**
 * A controller that writes nothing takes changes that were made while no watcher ran. They come from
 * the API server's cache as fast as the watcher reads. A worker then drains them, with the cores to itself.
 */
export async function ceiling(hub: Hub, runs: number): Promise<void> {
  const report = new Report(`Ceiling, ${CHANGES} changes`);
  const { cluster } = hub;
  const samples = (await hub.addSubscription('sample')).slice(0, 1);
  for (let run = 0; run < runs; run++) {
    await removeAll(cluster, 'apps.clusternet.io/subscriptions');
    const redis = await startRedis();
    const start = (role: string) =>
      startStocktake(role, {
        cluster,
        redis,
        waitForReady: false,
        args: ['--module', repoPath('tools/bench/fixtures/idle.ts')],
      });
    const first = await start('watcher');
    await first.waitForReady();
    await first.stop();
    await storeCopies(
      cluster,
      samples,
      'sample',
      Array.from({ length: CHANGES }, (_, at) => `run-${run}-${at}`),
    );

    const timed = async (role: string, counter: string) => {
      const running = await start(role);
      const [startedAt, own, ofRedis] = [
        performance.now(),
        usageOf(running.pid),
        usageOf(redis.pid),
      ];
      await until(async () => (await running.metric(counter)) >= CHANGES, `the ${role}`, 100);
      const seconds = (performance.now() - startedAt) / 1000;
      const each = (pid: number, before: number) =>
        ((usageOf(pid).cpuSeconds - before) * 1000) / CHANGES;
      report.add(role, {
        'Changes a second': CHANGES / seconds,
        'Its CPU a change (ms)': each(running.pid, own.cpuSeconds),
        "Redis's CPU a change (ms)": each(redis.pid, ofRedis.cpuSeconds),
      });
      return running;
    };
    const roles = [
      await timed('watcher', 'workqueue_adds_total'),
      await timed('worker', 'controller_runtime_reconcile_total'),
    ];
    await Promise.all(roles.map((role) => role.stop()));
    await redis.stop();
  }
  report.print();
}
