import { setTimeout as sleep } from 'node:timers/promises';
import { repoPath, startRedis, startStocktake } from '../control-plane/index.ts';
import type { Hub } from './hub.ts';
import { serveOnLoopback } from './loopback-server.ts';
import { Report } from './report.ts';

const WAIT_MS = 50;
const WINDOW_MS = 10_000;

/** Reconciles that wait on an outside service and then queue themselves again, so work never runs out. */
export async function scaleOut(hub: Hub, runs: number): Promise<void> {
  const report = new Report('Scale-out, 4 reconciles at once in each worker');
  let served = 0;
  const service = await serveOnLoopback((_request, response) =>
    setTimeout(() => response.end(String(++served)), WAIT_MS),
  );
  const redis = await startRedis();
  const args = ['--module', repoPath('tools/bench/fixtures/slow.ts'), '--concurrency=4'];
  const start = (role: string) =>
    startStocktake(role, {
      cluster: hub.cluster,
      redis,
      args,
      env: { OUTSIDE_SERVICE: service.url },
    });
  const watcher = await start('watcher');
  for (let run = 0; run < runs; run++) {
    for (const count of [1, 4]) {
      const workers = await Promise.all(Array.from({ length: count }, () => start('worker')));
      await sleep(5000);
      const before = served;
      await sleep(WINDOW_MS);
      report.add(count === 1 ? '1 worker' : `${count} workers`, {
        'Reconciles a second': ((served - before) * 1000) / WINDOW_MS,
      });
      await Promise.all(workers.map((worker) => worker.stop()));
    }
  }
  await watcher.stop();
  await redis.stop();
  service.close();
  report.print();
}
