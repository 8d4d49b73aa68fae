import { ConfigMap, findCondition, Secret } from 'stocktake';
import { runReconcile, startTestCluster } from 'stocktake/testing';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { CLUSTER, RemoteConfig, remoteController } from './index.ts';

let home, east, west;
beforeAll(async () => {
  home = await startTestCluster({ module: `${import.meta.dirname}/index.ts` });
  [east, west] = await Promise.all([home.addCluster(), home.addCluster()]);
  await Promise.all([register('east', east), register('west', west)]);
});
afterAll(() => home?.stop());

const register = (name, { kubeconfigText }) =>
  home.client(Secret).apply({
    metadata: { name, labels: { [CLUSTER]: '' } },
    data: { kubeconfig: btoa(kubeconfigText) },
  });
const configure = (name, cluster, mode = 'fast') =>
  home.client(RemoteConfig).apply({ metadata: { name }, spec: { cluster, data: { mode } } });
const mapIn = (cluster, name) => expect.poll(() => cluster.client(ConfigMap).get({ name }));
const readyOf = async (name) =>
  findCondition(await home.client(RemoteConfig).get({ name }), 'Ready');

test('a ConfigMap is made in the other cluster, heard from, mended and removed', async () => {
  const key = { name: 'shop' };
  await configure('shop', 'east');
  await mapIn(east, 'shop').toMatchObject({ data: { mode: 'fast' } });
  await east.client(ConfigMap).patch(key, { metadata: { annotations: { answer: 'yes' } } });
  await expect
    .poll(() => home.client(RemoteConfig).get(key))
    .toHaveProperty('status.answer', 'yes');
  await east.client(ConfigMap).delete(key);
  await mapIn(east, 'shop').toMatchObject({ data: { mode: 'fast' } });
  await home.client(RemoteConfig).delete(key);
  await mapIn(east, 'shop').toBeUndefined();
  await expect.poll(() => home.client(RemoteConfig).get(key)).toBeUndefined();
});

test('it waits for the Secret, and follows it to another cluster', async () => {
  await configure('nomad', 'moving');
  await expect.poll(() => readyOf('nomad')).toMatchObject({ reason: 'NoKubeconfig' });
  await register('moving', east);
  await mapIn(east, 'nomad').toBeDefined();
  await register('moving', west);
  await mapIn(west, 'nomad').toBeDefined();
  await home.settle();
  await west.client(ConfigMap).patch({ name: 'nomad' }, { data: { mode: 'edited' } });
  await mapIn(west, 'nomad').toMatchObject({ data: { mode: 'fast' } });
});

test('a cluster that hangs holds up no other, says so, and is caught up with', async () => {
  // More than a worker reconciles at once.
  const names = Array.from({ length: 40 }, (_, at) => `stuck-${at}`);
  east.freeze();
  onTestFinished(east.thaw);
  await Promise.all(names.map((name) => configure(name, 'east')));
  await configure('free', 'west');
  await expect.poll(() => readyOf('free')).toMatchObject({ status: 'True' });
  await expect
    .poll(() => readyOf('stuck-0'))
    .toMatchObject({ message: expect.stringContaining('Secret default/east cannot be reached') });
  // Had they kept their places, only their timeout would have let the other through.
  expect(await home.metric('controller_runtime_reconcile_timeouts_total')).toBe(0);
  east.thaw();
  for (const name of names) await expect.poll(() => readyOf(name)).toHaveProperty('status', 'True');
});

test("with no cluster, someone else's ConfigMap is left alone", async () => {
  const metadata = { namespace: 'default', name: 'shop' };
  const config = RemoteConfig.build({ metadata, spec: { cluster: 'east', data: { a: 'b' } } });
  const made = await runReconcile(remoteController, config, { clusters: { east: [] } });
  expect(made.clusters.east).toMatchObject([{ data: { a: 'b' } }]);
  const clusters = { east: [ConfigMap.build({ metadata })] };
  const refused = await runReconcile(remoteController, config, { clusters });
  expect([refused.error?.reason, refused.clusters]).toEqual(['Taken', clusters]);
});

test('writes nothing at rest, and was never refused', async () => {
  expect(await home.writesAtRest()).toEqual([]);
  expect(await home.forbidden()).toEqual([]);
});
