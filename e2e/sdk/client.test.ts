import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { App, ConfigMap, connect, isApiError } from 'stocktake';
import { inParallel, useStage } from '../support/index.ts';

const stage = useStage({ roles: [] });
let connection;
beforeAll(async () => void (connection = await connect({ kubeconfig: stage.cluster.kubeconfig })));
afterAll(() => connection.close());
const named = (name) => ({ namespace: stage.namespace, name });

test('the client creates, reads, applies, patches, scales and deletes', async () => {
  const apps = connection.client(App);
  const metadata = named('shop');
  const created = await apps.create({ metadata, spec: { deployment: { image: 'shop:1' } } });
  expect(created.spec.service.type).toBe('ClusterIP');
  expect(await apps.create({ metadata, spec: {} }).catch((error) => isApiError(error, 409))).toBe(
    true,
  );
  expect(
    (await apps.apply({ metadata, spec: { deployment: { image: 'shop:2' } } })).spec.deployment
      .image,
  ).toBe('shop:2');
  expect((await apps.patch(metadata, { spec: { suspend: true } })).spec.suspend).toBe(true);
  expect(
    (await apps.patch(metadata, [{ op: 'remove', path: '/spec/suspend' }])).spec.suspend,
  ).toBeUndefined();
  expect((await apps.patchStatus(metadata, { replicas: 2 })).status.replicas).toBe(2);
  await apps.scale(metadata, 5);
  expect(await apps.getScale(metadata)).toMatchObject({
    spec: { replicas: 5 },
    status: { replicas: 2 },
  });
  expect([
    await apps.delete(metadata),
    await apps.delete(metadata),
    await apps.get(metadata),
  ]).toEqual([true, false, undefined]);
});

test('a name stays text, and cannot reach another path', async () => {
  await expect(connection.client(ConfigMap).get(named('../secrets/x'))).rejects.toThrow(/must not/);
  expect(await connection.client(ConfigMap).get(named('a?watch=true'))).toBeUndefined();
});

test('a list runs over several pages', async () => {
  const maps = connection.client(ConfigMap);
  await inParallel(520, (at) => maps.create({ metadata: named(`map-${at}`) }));
  expect(await maps.list({ namespace: stage.namespace })).toHaveLength(520);
});

test('watch gives what exists, and then each change', async () => {
  const maps = connection.client(ConfigMap);
  await maps.create({ metadata: named('a') });
  const next = [() => maps.patch(named('a'), { data: { k: 'v' } }), () => maps.delete(named('a'))];
  const seen = [];
  for await (const { type } of maps.watch({ namespace: stage.namespace })) {
    if (seen.push(type) === 3) break;
    await next.shift()();
  }
  expect(seen).toEqual(['ADDED', 'MODIFIED', 'DELETED']);
});

test('an informer calls its handlers, resyncs, and lists by index', async () => {
  const maps = connection.client(ConfigMap);
  const informer = connection.informer(ConfigMap, {
    namespace: stage.namespace,
    resyncMs: 200,
    indexes: { team: ({ data }) => [data.team] },
  });
  onTestFinished(() => informer.stop());
  const calls = new Set();
  informer.on({
    add: ({ data }) => calls.add(`add ${data.team}`),
    update: (now, before) => calls.add(`update ${before.data.team} to ${now.data.team}`),
    delete: ({ data }) => calls.add(`delete ${data.team}`),
  });
  await maps.create({ metadata: named('a'), data: { team: 'red' } });
  await informer.start();
  await maps.patch(named('a'), { data: { team: 'blue' } });
  await expect
    .poll(() => [...calls])
    .toEqual(expect.arrayContaining(['add red', 'update red to blue', 'update blue to blue']));
  expect([
    informer.lister.find('team', 'blue').length,
    informer.lister.find('team', 'red').length,
  ]).toEqual([1, 0]);
  await maps.delete(named('a'));
  await expect.poll(() => [...calls]).toContain('delete blue');
});
