import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { isApiError, messageOf, sleep, withDeadline } from '@stocktake/core';
import { KubeApi } from '@stocktake/kube';
import { Subscription } from '@stocktake/types';
import type { ClusterOptions } from '../cluster/options.ts';
import { loadOperator } from '../controllers.ts';
import { namerOf } from '../fleet/choose.ts';
import { reportClusters } from '../fleet/cluster-report.ts';
import { previewOutage } from '../fleet/preview.ts';
import { Reporter } from '../placement/reporter.ts';
import { Previews } from './previews.ts';
import { LOOPBACK, serve } from './server.ts';
import type { Snapshot } from './view.ts';

const DEFAULT_PORT = 8090;
const QUEUES_EVERY_MS = 2000;
const REDIS_DEADLINE_MS = 5000;
const HUB_EVERY_MS = 2000;
const HUB_DEADLINE_MS = 4000;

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

/** Gives why the hub does not answer, or undefined while it does. A watch that has gone silent looks like a quiet hub for much longer. */
async function* probeHub(api: KubeApi, signal: AbortSignal) {
  for (; !signal.aborted; await sleep(HUB_EVERY_MS, signal)) {
    // A refusal is an answer too.
    const failure = api.get(Subscription, { namespace: 'default', name: 'stocktake-probe' }).then(
      () => undefined,
      (error: unknown) => (isApiError(error, 403, 404) ? undefined : messageOf(error)),
    );
    yield await withDeadline(failure, HUB_DEADLINE_MS).catch(() => 'it does not answer');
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
  const previews = new Previews((outage) => previewOutage(api, outage, { ...options, parsers }));
  let seen: Pick<Snapshot, 'reports' | 'clusters' | 'nameOf'>;
  let queues: Snapshot['queues'] | string;
  let silence: string | undefined;
  let server: Server | undefined;

  const latest = (): Snapshot => {
    const trouble = reporter.trouble ?? silence;
    const troubles = trouble ? [`Cannot read the hub, so this may be out of date: ${trouble}`] : [];
    const ofHub = { ...seen, previewOf: previews.get.bind(previews) };
    return typeof queues === 'string'
      ? { ...ofHub, troubles: [...troubles, queues] }
      : { ...ofHub, queues, troubles };
  };
  const followSilence = async () => {
    for await (const why of probeHub(api, stop.signal)) silence = why;
  };
  const followHub = async () => {
    for await (const reports of reporter.watch()) {
      const clusters = reportClusters(reporter.fleetWith(reports));
      seen = { reports, clusters, nameOf: namerOf(clusters.map(({ cluster }) => cluster)) };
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
    await Promise.all([followHub(), followSilence(), followQueues()]);
  } finally {
    stop.abort();
    server?.close().closeAllConnections();
    await api.transport.close();
  }
}
