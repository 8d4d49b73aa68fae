import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { startCluster, startRedis, type Cluster, type KubeObject } from '../control-plane/index.ts';
import { ensureBinary } from '../go-tools/index.ts';
import { CHURN_SECONDS, COLD, launch, PEAK, STOCKTAKE, type Contender } from './compare.ts';
import { removeAll, storeCopies } from './etcd.ts';
import { atRate, until, untilSteady, type Change } from './pacing.ts';
import { percentile, Report, type Figures } from './report.ts';
import { usageOf } from './usage.ts';

const FOO = { apiVersion: 'example.com/v1alpha1', kind: 'Foo' };

interface Foo extends KubeObject {
  status?: { observedGeneration?: number };
}

/** Every request for these kinds, lists and watches aside. */
async function requestsTo(cluster: Cluster): Promise<{ objects: number; events: number }> {
  const counts = { objects: 0, events: 0 };
  for (const {
    labels: { verb = '', resource = '' },
    value,
  } of await cluster.requestCounts()) {
    if (['LIST', 'WATCH'].includes(verb)) continue;
    if (resource === 'events') counts.events += value;
    else if (['foos', 'deployments'].includes(resource)) counts.objects += value;
  }
  return counts;
}

async function refill(cluster: Cluster, size: number): Promise<void> {
  await removeAll(cluster, 'example.com/foos', 'deployments', 'events', 'leases/default');
  const sample = await cluster.create({
    ...FOO,
    metadata: { name: 'sample' },
    spec: { deploymentName: 'sample' },
  });
  await cluster.delete(sample);
  await storeCopies(
    cluster,
    [sample],
    'sample',
    Array.from({ length: size }, (_, at) => `foo-${at}`),
  );
  await sleep(2000);
}

/** A Foo is done when its status is of its latest generation, which is written after its Deployment. */
async function measure(cluster: Cluster, size: number, contender: Contender): Promise<Figures> {
  await refill(cluster, size);
  const [reported, awaited, watching] = [
    new Set<string>(),
    new Map<string, Change>(),
    new AbortController(),
  ];
  await cluster.watch<Foo>(FOO, watching.signal, (_type, { metadata: { name = '' }, status }) => {
    if (status) reported.add(name);
    const change = awaited.get(name);
    if (change && status?.observedGeneration === 2)
      change.latencyMs ??= performance.now() - change.madeAt;
  });
  const [start, startedAt] = [await requestsTo(cluster), performance.now()];
  const daemon = launch({ cluster }, contender);
  await until(() => reported.size >= size || !daemon.running, 'every status');
  if (!daemon.running) throw new Error(`${contender.name} exited:\n${daemon.tail()}`);
  const seconds = (performance.now() - startedAt) / 1000;
  await untilSteady(() => requestsTo(cluster));

  const [before, idle] = [await requestsTo(cluster), usageOf(daemon.pid)];
  const changes = await atRate(
    20,
    (elapsed) => elapsed < CHURN_SECONDS,
    async () => {
      const [name, change] = [`foo-${awaited.size}`, { madeAt: performance.now() }];
      awaited.set(name, change);
      await cluster.patch({ ...FOO, name }, { spec: { replicas: 2 } });
      return change;
    },
  );
  await untilSteady(() => requestsTo(cluster));
  const [after, used] = [await requestsTo(cluster), usageOf(daemon.pid)];
  watching.abort();
  await daemon.stop();
  const latencies = changes.map(({ latencyMs }) => latencyMs);
  return {
    [COLD]: seconds,
    'CPU a Foo, its Event included (ms)': (idle.cpuSeconds * 1000) / size,
    'Requests a Foo, Events aside': (before.objects - start.objects) / size,
    'Events a Foo': (before.events - start.events) / size,
    'Latency p50 (ms)': percentile(latencies, 0.5),
    'Latency p99 (ms)': percentile(latencies, 0.99),
    // Less the change itself.
    'Requests a change':
      (after.objects + after.events - before.objects - before.events) / changes.length - 1,
    'CPU a change (ms)': ((used.cpuSeconds - idle.cpuSeconds) * 1000) / changes.length,
    [PEAK]: used.peakMiB,
  };
}

/** A run of its own, since Redis is slower while it tells of every command. */
async function countCommands(
  cluster: Cluster,
  size: number,
  contender: Contender,
): Promise<Figures> {
  await refill(cluster, size);
  const server = await startRedis();
  const client = new Redis(server.url);
  const monitor = await client.monitor();
  const counts = { client: 0, lua: 0 };
  monitor.on('monitor', (_time, _words, source) => counts[source === 'lua' ? 'lua' : 'client']++);
  const { events } = await requestsTo(cluster);
  const daemon = launch(
    { cluster },
    { ...contender, env: { ...contender.env, STOCKTAKE_REDIS_URL: server.url } },
  );
  await until(async () => (await requestsTo(cluster)).events - events >= size, 'every Event', 1000);
  await daemon.stop();
  for (const connection of [monitor, client]) connection.disconnect();
  await server.stop();
  return {
    'Commands from the client for a Foo': counts.client / size,
    'Commands inside scripts for a Foo': counts.lua / size,
  };
}

export async function compareFoos(size: number, runs: number): Promise<void> {
  const report = new Report(`${size} Foos`);
  const argv = STOCKTAKE.argv.map((word) => word.replace('=feed-inventory', '=foo'));
  const ours = { ...STOCKTAKE, argv };
  const contenders = [
    ours,
    { name: 'controller-runtime', argv: [await ensureBinary('foo-controller')] },
  ];
  const cluster = await startCluster({ crds: ['stocktake'] });
  for (let run = 0; run < runs; run++) {
    for (const contender of contenders)
      report.add(contender.name, await measure(cluster, size, contender));
  }
  report.add(ours.name, await countCommands(cluster, size, ours));
  await cluster.stop();
  report.print({ withRatios: true });
}
