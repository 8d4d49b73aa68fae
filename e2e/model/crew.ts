import { KubeApi } from '@stocktake/kube';
import { Queues } from '@stocktake/pipeline';
import { connectRedis } from '@stocktake/queue';
import { startWorker } from '@stocktake/reconciler-worker';
import { startStatusWriter } from '@stocktake/status-writer';
import { startWatcher } from '@stocktake/watcher';
import { pino } from 'pino';
import { Registry } from 'prom-client';
import { vi } from 'vitest';
import { cellController } from './controller.ts';
import { watchReads } from './reads.ts';

/** Short, so that a dead status-writer's keys soon come back. */
const WRITER_LOCK_MS = 1000;

/** A role that still takes Redis for connected would wait for the keys in its hand. */
async function stopWhenCut(role, redis) {
  await vi.waitUntil(() => redis.status !== 'ready');
  await role.stop();
}

/** The three roles, in this process, for one namespace and behind the gates. */
export async function startCrew({ cluster, redis: server }, namespace, gates) {
  const real = await KubeApi.connect({ kubeconfig: cluster.kubeconfig });
  const clients = [];
  const { controller, stepsBack } = watchReads(cellController);
  let codeVersion = '1';
  const connect = () =>
    clients[clients.push(connectRedis({ url: server.url }).on('error', () => undefined)) - 1];
  const settings = (role, redis) => ({
    instance: namespace,
    identity: role,
    controllers: [controller],
    namespaces: [namespace],
    lease: { namespace, name: 'model' },
    concurrency: 4,
    codeVersion,
    reconcileTimeoutMs: 60_000,
    log: pino({ level: 'silent' }),
    registry: new Registry(),
    api: gates.api(real, role),
    redis,
  });
  let watcher = startWatcher(settings('watcher', connect()));
  const worker = startWorker(settings('worker', gates.redis(connect(), 'worker')));
  function startMortalWriter() {
    const role = 'status-writer';
    const death = new AbortController();
    const redis = gates.redis(connect(), role);
    const api = gates.api(real, role, death.signal);
    const writer = startStatusWriter({ ...settings(role, redis), api, lockMs: WRITER_LOCK_MS });
    // With its connection gone, nothing that it has in hand is finished.
    const crash = () => (
      death.abort(),
      redis.disconnect(),
      stopping.push(stopWhenCut(writer, redis))
    );
    return { ...writer, crash };
  }
  const stopping = [];
  let statusWriter = startMortalWriter();
  const redis = connect();
  const queues = new Queues({ redis, instance: namespace }, cellController.name);
  const step = () => redis.hget(`${queues.store.prefix}:meta`, 'step');
  return {
    stepsBack,
    enqueue: (names) =>
      queues.runs.enqueue(
        names.map((name) => ({ key: `${namespace}/${name}`, lane: 'live', trigger: 'model' })),
      ),
    flush: () => redis.flushall(),
    /** It is old once the watcher has written again, which it does every second. */
    async snapshot() {
      await redis.save();
      const saved = await step();
      await vi.waitUntil(async () => (await step()) !== saved, { timeout: 20_000 });
    },
    /** A restart closes every connection. Behind a proxy, none is closed. */
    rollBack: ({ disconnects }) =>
      (disconnects ? redis.multi().client('KILL', 'TYPE', 'normal') : redis.multi())
        .call('debug', 'reload', 'nosave')
        .exec(),
    async restartWatcher({ meanwhile, hasNewCode }) {
      await watcher.stop();
      await meanwhile?.();
      if (hasNewCode) codeVersion += '1';
      watcher = startWatcher(settings('watcher', connect()));
    },
    crashStatusWriter() {
      statusWriter.crash();
      statusWriter = startMortalWriter();
    },
    async isIdle() {
      const states = await Promise.all(
        [queues.runs, queues.status].map((queue) => queue.inspect()),
      );
      const jobs = states.reduce(
        (sum, { live, backlog, active, delayed }) => sum + live + backlog + active + delayed,
        0,
      );
      const isFilled = await redis.hexists(`${queues.store.prefix}:meta`, 'ready');
      return jobs === 0 && isFilled === 1 && !watcher.notReady();
    },
    async stop() {
      await Promise.all([
        ...stopping,
        ...[watcher, worker, statusWriter].map((role) => role.stop()),
      ]);
      for (const client of clients) client.disconnect();
      await real.transport.close();
    },
  };
}
