import { afterAll, beforeAll, expect, test } from 'vitest';
import { ConfigMap } from '@stocktake/declarations';
import { startCluster } from '../../../tools/control-plane/index.ts';
import { EventRecorder, KubeApi, LeaderElection, listPages, pathOf, Reflector } from './index.ts';

let cluster, api;
beforeAll(async () => void (api = await KubeApi.connect((cluster = await startCluster()))));
afterAll(() => Promise.all([api.transport.close(), cluster.stop()]));

const create = (namespace, name, size = 0) =>
  cluster.create(
    ConfigMap.build({ metadata: { namespace, name }, data: { text: 'x'.repeat(size) } }),
  );

test("users' text stays one segment of a path", () => {
  expect(pathOf({ resource: ConfigMap, namespace: 'a', name: 'b?c#d' })).toBe(
    '/api/v1/namespaces/a/configmaps/b%3Fc%23d',
  );
  for (const name of ['..', 'a/b', '%2F', ''])
    expect(() => pathOf({ resource: ConfigMap, name })).toThrow('must not');
});

test('a list is cut by bytes, and still gives everything once at one version', async () => {
  const namespace = await cluster.createNamespace();
  for (let at = 0; at < 40; at++) await create(namespace, `large-${at}`, 900_000);
  const pages = [];
  for await (const page of listPages(api, ConfigMap, { namespace })) pages.push(page);
  expect(
    new Set(pages.flatMap(({ items }) => items.map(({ metadata }) => metadata.name))).size,
  ).toBe(40);
  expect(Math.max(...pages.map(({ items }) => items.length))).toBeLessThanOrEqual(13);
  expect(new Set(pages.map(({ resourceVersion }) => resourceVersion)).size).toBe(1);
});

test("a reflector lists, then watches, and gives up with its sink's error", async () => {
  const namespace = await cluster.createNamespace();
  await create(namespace, 'before');
  const calls = [];
  const sink = {
    listed: async (objects) => void calls.push(objects.map(({ metadata }) => metadata.name)),
    async synced(exists) {
      calls.push(['before', 'other'].map((name) => exists(`${namespace}/${name}`)));
      await create(namespace, 'after');
    },
    changed: ([{ type, object }]) => Promise.reject(new Error(`${type} ${object.metadata.name}`)),
    troubled() {},
  };
  await expect(
    new Reflector(api, ConfigMap, { namespace }, sink).run(new AbortController().signal),
  ).rejects.toThrow('ADDED after');
  expect(calls).toEqual([['before'], [true, false]]);
});

test('one candidate leads at a time, and hands over when it stops', async () => {
  const key = { namespace: await cluster.createNamespace(), name: 'lease' };
  const leaders = [];
  const stand = (identity) => {
    const stop = new AbortController();
    const done = new LeaderElection(api, key, identity).run(
      async () => void leaders.push(identity),
      stop.signal,
    );
    return () => (stop.abort(), done);
  };
  const stopFirst = stand('first');
  await expect.poll(() => leaders, { timeout: 10_000 }).toEqual(['first']);
  const stopSecond = stand('second');
  await stopFirst();
  await expect.poll(() => leaders, { timeout: 10_000 }).toEqual(['first', 'second']);
  await stopSecond();
});

test('two recorders merge their repeats into one Event', async () => {
  const namespace = await cluster.createNamespace();
  const event = {
    involvedObject: { apiVersion: 'v1', kind: 'Pod', namespace, name: 'it' },
    type: 'Normal',
    reason: 'Seen',
    message: 'again',
  };
  for (const name of ['one', 'two']) await new EventRecorder(name).record(api, event, 2);
  expect(await cluster.list({ apiVersion: 'v1', kind: 'Event' }, { namespace })).toMatchObject([
    { count: 4 },
  ]);
});
