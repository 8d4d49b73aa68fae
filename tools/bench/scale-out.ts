import { setTimeout as sleep } from 'node:timers/promises';
import { repoPath, startCluster, startRedis, startStocktake } from '../control-plane/index.ts';
import { inParallel } from '../workload/index.ts';
import { serveOnLoopback } from './loopback-server.ts';
import { Report } from './report.ts';

const WAIT_MS = 50;
const WARM_UP_MS = 4000;
const WINDOW_MS = 8000;
// More than four workers can get through in that time.
const OBJECTS = 5000;

/** Workers drain a backlog of reconciles that each wait on an outside service. */
export async function scaleOut(runs: number): Promise<void> {
  const report = new Report('Scale-out, 4 reconciles at once in each worker');
  let served = 0;
  const service = await serveOnLoopback((_request, response) =>
    setTimeout(() => response.end(String(++served)), WAIT_MS),
  );
  const [cluster, redis] = await Promise.all([startCluster(), startRedis()]);
  await inParallel(OBJECTS, (at) =>
    cluster.create({ apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: `key-${at}` } }),
  );
  const args = ['--module', repoPath('tools/bench/fixtures/slow.ts'), '--concurrency=4'];
  const start = (role: string) =>
    startStocktake(role, { cluster, redis, args, env: { OUTSIDE_SERVICE: service.url } });

  for (let run = 0; run < runs; run++) {
    for (const count of [1, 4]) {
      await redis.flush();
      const workers = await Promise.all(Array.from({ length: count }, () => start('worker')));
      const watcher = await start('watcher');
      await sleep(WARM_UP_MS);
      const before = served;
      await sleep(WINDOW_MS);
      report.add(count === 1 ? '1 worker' : `${count} workers`, {
        'Reconciles a second': ((served - before) * 1000) / WINDOW_MS,
      });
      await Promise.all([watcher, ...workers].map((role) => role.stop()));
    }
  }
  await Promise.all([cluster.stop(), redis.stop()]);
  service.close();
  report.print();
}
