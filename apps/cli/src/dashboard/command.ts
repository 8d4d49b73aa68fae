import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf, sleep, withDeadline } from '@stocktake/core';
import { KubeApi } from '@stocktake/kube';
import type { ClusterOptions } from '../cluster/options.ts';
import { loadOperator } from '../controllers.ts';
import { Reporter } from '../placement/reporter.ts';
import { LOOPBACK, serve } from './server.ts';
import type { Snapshot } from './view.ts';

const DEFAULT_PORT = 8090;
const QUEUES_EVERY_MS = 2000;
const REDIS_DEADLINE_MS = 5000;

async function listen(port: number | undefined, latest: () => Snapshot): Promise<Server> {
  try {
    return await serve(port ?? DEFAULT_PORT, latest);
  } catch (cause) {
    if (port === undefined) return serve(0, latest);
    throw new Error(`--port ${port}: ${messageOf(cause)}; choose another, or 0 for any free one`, {
      cause,
    });
  }
}

/** Gives the state of the queues, or why it cannot be read, until `signal` is aborted. */
async function* watchQueues(options: ClusterOptions, known: string[], signal: AbortSignal) {
  if (!options.redisUrl) return;
  const [{ openRedis }, { gatherQueues }] = await Promise.all([
    import('../cluster/connections.ts'),
    import('../cluster/status-report.ts'),
  ]);
  const redis = openRedis(options.redisUrl, options).on('error', () => undefined);
  try {
    while (!signal.aborted) {
      yield await withDeadline(gatherQueues(redis, options, known), REDIS_DEADLINE_MS).catch(
        (error: unknown) => `Cannot read Redis, so the queues are not shown: ${messageOf(error)}`,
      );
      await sleep(QUEUES_EVERY_MS, signal);
    }
  } finally {
    redis.disconnect();
  }
}

export async function dashboard(options: ClusterOptions & { port?: number }): Promise<void> {
  const [api, { controllers, parsers }] = await Promise.all([
    KubeApi.connect(options),
    loadOperator(options),
  ]);
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  const reporter = new Reporter(
    api,
    { ...options, parsers, allNamespaces: true },
    undefined,
    stop.signal,
  );
  let reports: Snapshot['reports'];
  let queues: Snapshot['queues'] | string;
  let server: Server | undefined;

  const latest = (): Snapshot => {
    const { trouble } = reporter;
    const troubles = trouble ? [`Cannot read the hub, so this may be out of date: ${trouble}`] : [];
    return typeof queues === 'string'
      ? { reports, troubles: [...troubles, queues] }
      : { reports, queues, troubles };
  };
  const followHub = async () => {
    for await (reports of reporter.watch()) {
      if (server) continue;
      server = await listen(options.port, latest);
      console.log(
        `The dashboard is at http://${LOOPBACK}:${(server.address() as AddressInfo).port}/`,
      );
    }
  };
  const followQueues = async () => {
    const known = controllers.map(({ name }) => name);
    for await (const read of watchQueues(options, known, stop.signal)) queues = read;
  };
  try {
    await Promise.all([followHub(), followQueues()]);
  } finally {
    stop.abort();
    server?.close().closeAllConnections();
    await api.transport.close();
  }
}
