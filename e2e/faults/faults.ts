import { expect, onTestFinished } from 'vitest';
import {
  deployment,
  eventually,
  feedOf,
  inParallel,
  INVENTORY,
  manifestOf,
  runCli,
  sleep,
  subscription,
} from '../support/index.ts';

const TENANT = { apiVersion: 'test.stocktake.dev/v1', kind: 'Tenant' };
const foo = (namespace, name, replicas) => ({
  apiVersion: 'example.com/v1alpha1',
  kind: 'Foo',
  metadata: { namespace, name },
  spec: { deploymentName: name, replicas },
});
const patiently = (read) => expect.poll(read, { timeout: 60_000 });

async function leaderOf(arena) {
  const watchers = arena.running('watcher');
  const leads = await Promise.all(
    watchers.map((watcher) => watcher.metric('leader_election_master_status')),
  );
  return watchers[leads.indexOf(1)];
}

/** Starts a slow run, and gives the worker that is in the middle of it and a wait for its status. */
async function midRun(arena) {
  const tenant = await arena.cluster.create({
    ...TENANT,
    metadata: { namespace: arena.namespace, name: 'slow' },
    spec: { act: 'slow' },
  });
  const busy = () =>
    arena
      .running('worker')
      .find(({ logs }) =>
        logs.some(({ msg, key }) => msg === 'began' && key.startsWith(arena.namespace)),
      );
  await expect.poll(busy).toBeDefined();
  const finished = async () => {
    await patiently(() => arena.cluster.get(tenant)).toHaveProperty('status.observedGeneration');
    await arena.cluster.delete(tenant);
  };
  return [busy(), finished];
}

async function pause(process, seconds) {
  process.signal('SIGSTOP');
  await sleep(seconds * 1000);
  process.signal('SIGCONT');
}

/** Subscriptions outside the changing world, which a fault is free to delete. */
async function spares({ cluster, namespace }, ...names) {
  const web = deployment(namespace, 'web', 2);
  await cluster.apply(manifestOf(web));
  const create = (name) => cluster.create(subscription(namespace, name, [feedOf(web)]));
  const made = await Promise.all(names.map(create));
  const owned = ({ metadata }) =>
    patiently(() => cluster.get({ ...INVENTORY, metadata })).toMatchObject({
      metadata: { ownerReferences: [{ uid: metadata.uid }] },
    });
  await Promise.all(made.map(owned));
  return { made, create, owned };
}

export const SHORT_FORM = {
  async 'SIGKILL of a worker mid-run'(arena) {
    const [worker, finished] = await midRun(arena);
    await worker.stop('SIGKILL');
    return finished;
  },
  async 'a graceful handover of the Lease'(arena) {
    (await leaderOf(arena)).signal('SIGTERM');
  },
  async 'Redis flushed while running'({ redis }) {
    await redis.command('flushall');
  },
  async 'watches answered 410, with a delete and a recreate missed'(arena) {
    const { proxy, cluster } = arena;
    const { made, create, owned } = await spares(arena, 'deleted', 'recreated');
    const created = [];
    const watching = new AbortController();
    onTestFinished(() => watching.abort());
    await cluster.watch(INVENTORY, watching.signal, (type, { metadata }) => {
      if (type === 'ADDED' && metadata.namespace === arena.namespace)
        created.push(metadata.ownerReferences[0].uid);
    });
    const watches = proxy.hold('watch');
    proxy.expireWatches();
    proxy.cutWatches();
    await Promise.all(made.map((object) => cluster.delete(object)));
    const again = await create('recreated');
    watches.release();
    return async () => {
      await owned(again);
      await patiently(() =>
        cluster.get({ ...INVENTORY, metadata: made[0].metadata }),
      ).toBeUndefined();
      await patiently(() =>
        arena.redis.command(
          'hkeys',
          'stocktake:v2:{stocktake:feed-inventory}:objects:subscriptions.apps.clusternet.io',
        ),
      ).not.toContain('/deleted');
      expect(created.filter((owner) => owner !== again.metadata.uid)).toEqual([]);
    };
  },
};

export const THE_REST = {
  async 'SIGKILL of the leading watcher'(arena) {
    await (await leaderOf(arena)).stop('SIGKILL');
  },
  async 'SIGKILL of the status-writer with writes queued'(arena) {
    const [writer] = arena.running('status-writer');
    writer.signal('SIGSTOP');
    await expect
      .poll(async () =>
        Number(await arena.redis.command('scard', 'stocktake:v2:{stocktake:app}:keys:status:live')),
      )
      .toBeGreaterThan(2);
    await writer.stop('SIGKILL');
    return arena.fillCrew;
  },
  async 'a worker paused past its lock'(arena) {
    const [worker, finished] = await midRun(arena);
    await pause(worker, 15);
    return finished;
  },
  async 'the leader paused past its Lease'(arena) {
    const leader = await leaderOf(arena);
    await pause(leader, 20);
    return () => expect.poll(() => leader.metric('leader_election_master_status')).toBe(0);
  },
  async 'Redis restarted empty'({ redis }) {
    await redis.restart();
  },
  async 'Redis back from a snapshot whose positions have expired'({ redis, cluster, world }) {
    const snapshot = await redis.snapshot();
    await world.caughtUp();
    await cluster.restartApiServer();
    await world.caughtUp();
    const stepsBack = await world.watchForStepsBack();
    await redis.restart(snapshot);
    return () => world.caughtUp().then(() => expect(stepsBack).toEqual([]));
  },
  async 'Redis unreachable for 30 s'({ redis }) {
    await pause(redis, 30);
  },
  async 'Redis out of memory for 10 s'({ redis }) {
    await redis.command('config', 'set', 'maxmemory', '1');
    await sleep(10_000);
    expect(await redis.command('info', 'errorstats')).toContain('OOM');
    await redis.command('config', 'set', 'maxmemory', '0');
  },
  async 'Redis filled gradually, with its limit left in place'(arena) {
    const { cluster, redis, namespace } = arena;
    const used = Number(/used_memory:(\d+)/.exec(await redis.command('info', 'memory'))[1]);
    await redis.command('config', 'set', 'maxmemory', String(used + 4 * 2 ** 20));
    const words = Array.from({ length: 500 }, (_, at) => `${'w'.repeat(200)}${at}`);
    const bulky = (at) =>
      manifestOf({
        apiVersion: 'example.org/v1',
        kind: 'Bulk',
        metadata: { namespace, name: `bulk-${at}` },
        words,
      });
    await inParallel(80, (at) => cluster.create(bulky(at)), 1);
    const status = async () => (await runCli(['status'], { cluster, redis })).stdout;
    await patiently(status).toMatch(
      /feed-inventory: Redis is full, and this controller needs about 1\d MiB/,
    );
    await inParallel(80, (at) => cluster.delete(bulky(at)));
    return () => patiently(status).not.toContain('is full');
  },
  async 'the API server restarted'({ cluster }) {
    await cluster.restartApiServer();
  },
  'watches cut': ({ proxy }) => void proxy.cutWatches(),
  'watches stalled silently': ({ proxy }) => void proxy.stallWatches(),
  async '429 with Retry-After for 5 s'(arena) {
    arena.proxy.isThrottling = true;
    await sleep(5000);
    arena.proxy.isThrottling = false;
    expect(await arena.total('rest_client_requests_total', { code: '429' })).toBeGreaterThan(0);
  },
  async 'a rotated token'(arena) {
    await arena.issueToken();
    // The API server remembers a good token for ten seconds.
    await sleep(12_000);
  },
  async 'a CRD removed and installed again'(arena) {
    const { cluster, namespace } = arena;
    const crd = {
      apiVersion: 'apiextensions.k8s.io/v1',
      kind: 'CustomResourceDefinition',
      name: 'foos.example.com',
    };
    await eventually(cluster, await cluster.create(foo(namespace, 'before', 1))).toHaveProperty(
      'status',
    );
    await cluster.delete(crd);
    await eventually(cluster, crd).toBeUndefined();
    await sleep(3000);
    await cluster.installCrds('stocktake');
    const created = await cluster.create(foo(namespace, 'after', 2));
    return () => eventually(cluster, created).toHaveProperty('status');
  },
  async 'an object deleted and recreated under the same name'(arena) {
    const { made, create, owned } = await spares(arena, 'phoenix');
    let [latest] = made;
    for (let turn = 0; turn < 10; turn++) {
      await arena.cluster.delete(latest);
      latest = await create('phoenix');
    }
    return () => owned(latest);
  },
  async 'a namespace deleted mid-run'(arena) {
    const { cluster, namespace } = arena;
    await midRun(arena);
    await inParallel(20, (at) => cluster.create(foo(namespace, `doomed-${at}`, 1)));
    const doomed = { apiVersion: 'v1', kind: 'Namespace', name: namespace };
    await cluster.delete(doomed);
    return async () => {
      await patiently(() => cluster.get(doomed)).toBeUndefined();
      await patiently(() =>
        arena.redis.command('scard', 'stocktake:v2:{stocktake:foo}:failing'),
      ).toBe('0');
    };
  },
  async 'a controller that throws, hangs or returns nonsense for one key'({ cluster, namespace }) {
    for (const act of ['throw', 'hang', 'nonsense'])
      await cluster.create({ ...TENANT, metadata: { namespace, name: act }, spec: { act } });
    const sound = await cluster.create({
      ...TENANT,
      metadata: { namespace, name: 'sound' },
      spec: {},
    });
    return () => eventually(cluster, sound).toHaveProperty('status');
  },
};
