import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { ConfigMap, defineController, owned, Pod, Secret, watch } from '@stocktake/declarations';
import { projectorFor } from '@stocktake/planner';
import { connectRedis, QueueStore } from '@stocktake/queue';
import { startRedis } from '../../../tools/control-plane/index.ts';
import {
  CacheAddress,
  CacheReader,
  CacheWriter,
  NotReadyError,
  ReconcileClaim,
  RollbackGuard,
  StatusClaim,
  writeThroughOf,
} from './index.ts';

const controller = defineController({
  name: 'test',
  for: Pod,
  owns: [owned(ConfigMap, { exact: true })],
  watches: [watch(Secret, () => [])],
  reconcile() {},
});
const maps = controller.owns[0].source;
const KEY = 'shop/it';
let server, redis, address, writer, guard, lastStep;

const meta = (version) => ({
  namespace: 'shop',
  name: 'it',
  uid: 'u',
  resourceVersion: String(version),
});
const ownerReferences = [{ apiVersion: 'v1', kind: 'Pod', name: 'it', uid: 'u', controller: true }];
const map = (version, value = `v${version}`) =>
  ConfigMap.build({ metadata: { ...meta(version), ownerReferences }, data: { value } });

function bring(object, { source = maps, isLive = true, isGone = false } = {}) {
  const projection = isGone ? undefined : projectorFor(controller, source)(object);
  return writer.put(
    { resource: source.resource },
    [{ key: KEY, resourceVersion: object.metadata.resourceVersion, projection, ownerKey: KEY }],
    isLive,
  );
}
const story = (changes) =>
  changes.map(({ before, after }) => [before.map(({ data }) => data.value), after?.data.value]);
const shown = async () => (await CacheReader.open(address).get(ConfigMap, meta(0)))?.data.value;

const pod = (version) => bring(Pod.build({ metadata: meta(version) }), { source: controller.for });

/** As a consumer would deliver the key, with a job of its own unless it is a retry. */
async function deliver(queue, origin?) {
  const jobId = randomUUID();
  const task = { key: KEY, origin, item: { key: KEY, lane: 'live', trigger: 'test' } };
  await address.store.queue(queue).add([task], { id: jobId });
  return { task, jobId };
}
const begin = async () => ReconcileClaim.begin(address, guard, await deliver('runs'));
const takeStatus = async () => StatusClaim.take(address, guard, 'status', await deliver('status'));
const isQueued = async () => (await address.store.queue('runs').depth()).live > 0;

async function show(object, kept = projectorFor(controller, maps)(object)) {
  const claim = await begin();
  claim.writes.push(writeThroughOf(ConfigMap, object, kept));
  await claim.finish({});
}

async function takeOver(origin?) {
  writer = new CacheWriter(address, (step) => (lastStep = step));
  return writer.takeOver({ source: 'hub', code: '1', lastStep, ...origin });
}

async function fill() {
  await writer.beginList({ resource: ConfigMap }, '5');
  await writer.setListed({ resource: ConfigMap }, true);
  await writer.setReady(true);
}

const rollBack = () => redis.call('debug', 'reload', 'nosave');

beforeAll(async () => {
  server = await startRedis({ args: ['--enable-debug-command', 'yes'] });
  redis = connectRedis(server);
});
afterAll(() => (redis.disconnect(), server.stop()));
beforeEach(async () => {
  address = new CacheAddress(new QueueStore(redis, `{${randomUUID()}}`), controller);
  guard = new RollbackGuard(address.store, AbortSignal.abort());
  guard.saw('0');
  await takeOver();
  await fill();
});

test.each(['the watch', 'the write'])(
  'a change is told once and alike, when %s comes first',
  async (first) => {
    await bring(map(8));
    if (first === 'the write') await show(map(10));
    expect(story(await bring(map(10)))).toEqual([[['v8'], 'v10']]);
    await show(map(10));
    expect([await bring(map(10)), await shown()]).toEqual([[], 'v10']);
  },
);

test.each(['the watch', 'the write'])(
  'an echo that lacks a field of the write takes nothing from it, when %s comes first',
  async (first) => {
    const pruned = { ...map(10), data: {} };
    await bring(map(8));
    if (first === 'the watch') await bring(pruned);
    await show(map(10));
    if (first === 'the write') await bring(pruned);
    expect(await shown()).toBe('v10');
    await bring({ ...map(11), data: {} });
    expect(await shown()).toBeUndefined();
  },
);

test('a watch that lags tells each change, and never takes a write back', async () => {
  await bring(map(8));
  await show(map(12));
  expect([story(await bring(map(9))), await shown()]).toEqual([[[['v8'], 'v9']], 'v12']);
  await show(map(12), 'deleted');
  expect([story(await bring(map(12))), await shown()]).toEqual([[[['v9'], 'v12']], undefined]);
  expect(story(await bring(map(13), { isGone: true }))).toEqual([[['v12'], undefined]]);
  expect(await writer.keys(ConfigMap)).toEqual([]);
});

test('a list tells of a write that was undone before the watch could bring it', async () => {
  await bring(map(8));
  await show(map(9));
  expect(story(await bring(map(10, 'v8'), { isLive: false }))).toEqual([[['v8', 'v9'], 'v8']]);
});

test('a late answer does not bring a deleted object back', async () => {
  await show(map(4));
  expect(await shown()).toBeUndefined();
  await bring(map(8));
  await bring(map(9), { isGone: true });
  await show(map(8));
  expect(await shown()).toBeUndefined();
});

test("a new version is a change only where the cache leaves a Secret's data out", async () => {
  const source = controller.watches[0].source;
  await Promise.all([bring(map(8)), bring(Secret.build({ metadata: meta(8) }), { source })]);
  expect(await bring(map(9, 'v8'))).toEqual([]);
  expect(await bring(Secret.build({ metadata: meta(9) }), { source })).toHaveLength(1);
});

test.each([
  [[8], false],
  [[], true],
])(
  'a change to a child during a reconcile that wrote %j is left to it',
  async (versions, isOutdated) => {
    await pod(6);
    const claim = await begin();
    expect(await bring(map(8))).toMatchObject([{ isEcho: true }]);
    claim.writes.push(...versions.map((version) => writeThroughOf(ConfigMap, map(version))));
    await claim.finish({});
    expect(await isQueued()).toBe(isOutdated);
    expect(await bring(map(9))).toMatchObject([{ isEcho: false }]);
  },
);

test('a reconcile begins with its children, and leaves nothing at rest', async () => {
  await Promise.all([pod(6), bring(map(8))]);
  const claim = await begin();
  await bring(map(9));
  expect(await claim.reader.get(ConfigMap, meta(0))).toMatchObject({ data: { value: 'v8' } });
  await claim.finish({});
  await (await begin()).finish({});
  expect(await redis.keys(`${address.store.prefix}:key*`)).toEqual([]);
});

test('a key is held by one reconcile, until its job is redelivered', async () => {
  await pod(6);
  const first = await deliver('runs');
  const claim = await ReconcileClaim.begin(address, guard, first);
  expect(await begin()).toBeUndefined();
  expect(
    await ReconcileClaim.begin(address, guard, await deliver('runs', first.jobId)),
  ).toBeDefined();
  await expect(claim.reader.list(Secret)).rejects.toThrow('superseded');
  await claim.finish({ status: { uid: 'u', status: {} } });
  expect((await takeStatus()).pending).toBeUndefined();
});

test('finishing twice counts an Event once', async () => {
  await pod(6);
  const claim = await begin();
  const conclusion = { routineEvents: { made: { count: 1, json: '{}' } } };
  await claim.finish(conclusion);
  await claim.finish(conclusion);
  expect((await takeStatus()).events).toEqual(conclusion.routineEvents);
});

test('a later watcher ends the hold of the earlier, and resumes', async () => {
  const earlier = writer;
  expect((await takeOver())({ resource: ConfigMap })).toBe('5');
  for (const attempt of [earlier.heartbeat(), earlier.heartbeat()])
    await expect(attempt).rejects.toThrow('taken over');
});

test.each([
  ['another cluster', { source: 'other' }],
  ['a leader that got further', { lastStep: Date.now() * 1001 }],
  ['another release', { isOvertaken: true }],
])('after %s, the cache is emptied', async (_name, origin) => {
  await bring(map(8));
  expect((await takeOver(origin))({ resource: ConfigMap })).toBeUndefined();
  expect([writer.isReady, await writer.keys(ConfigMap)]).toEqual([false, []]);
});

test('a worker that has seen more stops everyone on an old snapshot', async () => {
  await pod(6);
  await redis.save();
  await pod(7);
  await (await begin()).finish({});
  await rollBack();
  await expect(begin()).rejects.toThrow(NotReadyError);
  await expect(shown()).rejects.toThrow('emptied');
});

test('a worker that has just connected waits for the watcher to vouch for the cache', async () => {
  await pod(6);
  guard = new RollbackGuard(address.store, AbortSignal.abort());
  for (const attempt of [begin, begin, takeStatus])
    await expect(attempt()).rejects.toThrow(NotReadyError);
  await writer.heartbeat();
  expect((await begin()).object.metadata.resourceVersion).toBe('6');
});

test.each([
  [6, true],
  [7, false],
])(
  'a status from a snapshot, of an object that is now at version %i, holds: %s',
  async (version, holds) => {
    await pod(6);
    await (
      await begin()
    ).finish({ status: { uid: 'u', resourceVersion: '6', status: { id: 'old' } } });
    await redis.save();
    await writer.heartbeat();
    await rollBack();
    await takeOver();
    await fill();
    await pod(version);
    expect((await begin()).pending !== undefined).toBe(holds);
  },
);

test("a status is settled only together with the reconcile that another's change of it calls for", async () => {
  await pod(6);
  await (await begin()).finish({ status: { uid: 'u', change: {} } });
  const doomed = await deliver('status');
  const claim = await StatusClaim.take(address, guard, 'status', doomed);
  // While a status waits, the watcher leaves any change of status to the status-writer.
  const theirs = Pod.build({ metadata: meta(8), status: { phase: 'Theirs' } });
  expect(await bring(theirs, { source: controller.for })).toMatchObject([{ isEcho: true }]);
  const settlement = { settledAt: '7', recorded: {} };
  const dieOnNews = (later) => later && expect.unreachable('it dies here');
  await expect(claim.settle(settlement, dieOnNews)).rejects.toThrow('it dies here');

  const again = await deliver('status', doomed.jobId);
  const successor = await StatusClaim.take(address, guard, 'status', again);
  expect([successor.pending?.uid, await isQueued()]).toEqual(['u', false]);
  await successor.settle(settlement, (later) => later?.status.phase === 'Theirs');
  expect([(await takeStatus()).pending, await isQueued()]).toEqual([undefined, true]);
});

test('a status whose job was never added does not keep its place for ever', async () => {
  await pod(6);
  const claim = await begin();
  expect(await claim.takePlace('pool', 1)).toBe(true);
  await claim.finish({ status: { uid: 'u', change: {} } });
  const { jobs } = address.store.queue('status');
  await jobs.drain();
  await writer.wakeGroups();
  expect(await jobs.count()).toBe(1);
});
