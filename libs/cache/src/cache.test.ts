import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { ConfigMap, defineController, owned, Pod, Secret, watch } from '@stocktake/declarations';
import { projectorFor } from '@stocktake/planner';
import { connectRedis } from '@stocktake/queue';
import { startRedis } from '../../../tools/control-plane/index.ts';
import {
  CacheAddress,
  CacheReader,
  CacheWriter,
  RunState,
  showDelete,
  showWrite,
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
let server, redis, address, writer;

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
const shown = async () =>
  (await new CacheReader(address, writer.readyToken).get(ConfigMap, meta(0)))?.data.value;

beforeAll(async () => void (redis = connectRedis((server = await startRedis()))));
afterAll(() => (redis.disconnect(), server.stop()));
beforeEach(async () => {
  address = new CacheAddress(redis, randomUUID(), controller);
  writer = new CacheWriter(address);
  await writer.claim('');
  await writer.beginList({ resource: ConfigMap }, '5');
  await writer.setReady(true);
});

test.each(['the watch', 'the write'])(
  'a change is told once and alike, when %s comes first',
  async (first) => {
    await bring(map(8));
    if (first === 'the write') await showWrite(address, maps, map(10), 'plain');
    expect(story(await bring(map(10)))).toEqual([[['v8'], 'v10']]);
    await showWrite(address, maps, map(10), 'plain');
    expect([await bring(map(10)), await shown()]).toEqual([[], 'v10']);
  },
);

test('a watch that lags tells each change, and never takes a write back', async () => {
  await bring(map(8));
  await showWrite(address, maps, map(12), 'plain');
  expect([story(await bring(map(9))), await shown()]).toEqual([[[['v8'], 'v9']], 'v12']);
  await showDelete(address, maps, map(12));
  expect([story(await bring(map(12))), await shown()]).toEqual([[[['v9'], 'v12']], undefined]);
  expect(story(await bring(map(13), { isGone: true }))).toEqual([[['v12'], undefined]]);
  expect(await writer.keys(ConfigMap)).toEqual([]);
});

test('a list tells of a write that was undone before the watch could bring it', async () => {
  await bring(map(8));
  await showWrite(address, maps, map(9), 'plain');
  expect(story(await bring(map(10, 'v8'), { isLive: false }))).toEqual([[['v8', 'v9'], 'v8']]);
});

test('a late answer does not bring a deleted object back', async () => {
  await showWrite(address, maps, map(4), 'plain');
  expect(await shown()).toBeUndefined();
  await bring(map(8));
  await bring(map(9), { isGone: true });
  await showWrite(address, maps, map(8), 'plain');
  expect(await shown()).toBeUndefined();
});

test("a new version is a change only where the cache leaves a Secret's data out", async () => {
  const source = controller.watches[0].source;
  await Promise.all([bring(map(8)), bring(Secret.build({ metadata: meta(8) }), { source })]);
  expect(await bring(map(9, 'v8'))).toEqual([]);
  expect(await bring(Secret.build({ metadata: meta(9) }), { source })).toHaveLength(1);
});

test.each([
  [['8'], false],
  [[], true],
])(
  'a change to an exact child during a run that wrote %j is left to that run',
  async (versions, isOutdated) => {
    await bring(Pod.build({ metadata: meta(6) }), { source: controller.for });
    const run = await RunState.begin(address, KEY);
    expect(await bring(map(8))).toMatchObject([{ isOwnWrite: true }]);
    expect(await run.finish({ reported: [], blockers: [], versions })).toEqual({ isOutdated });
    expect(await bring(map(9))).toMatchObject([{ isOwnWrite: false }]);
  },
);

test('a later run, or a later watcher, ends the hold of the earlier', async () => {
  await bring(Pod.build({ metadata: meta(6) }), { source: controller.for });
  const run = await RunState.begin(address, KEY);
  await RunState.begin(address, KEY);
  await expect(run.confirm()).rejects.toThrow('superseded');
  await new CacheWriter(address).claim('');
  await expect(writer.heartbeat()).rejects.toThrow('taken over');
});
