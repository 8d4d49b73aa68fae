// What the client says when a cluster refuses it, or no longer has a kind.
import { ConfigMap, connect, defineController, externalResource } from 'stocktake';
import { runReconcile } from 'stocktake/testing';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { eventually, freePort, openCrd, useStage } from '../support/index.ts';

const group = 'parts.stocktake.dev';
const stage = useStage({ roles: [], crds: [] });
let admin;
beforeAll(async () => void (admin = await connect({ kubeconfig: stage.cluster.kubeconfig })));
afterAll(() => admin?.close());

async function connectWith(options) {
  const connection = await connect({ kubeconfig: await stage.cluster.writeKubeconfig(options) });
  onTestFinished(() => connection.close());
  return connection;
}
async function drain(watch) {
  const types = [];
  for await (const { type } of watch) types.push(type);
  return types;
}
async function reinstall(earlier, crd) {
  await stage.cluster.delete(earlier);
  await eventually(stage.cluster, earlier).toBeUndefined();
  await stage.cluster.create(crd);
}

test('a watch that is refused throws', async () => {
  const account = { apiVersion: 'v1', kind: 'ServiceAccount' };
  await stage.cluster.create({
    ...account,
    metadata: { namespace: stage.namespace, name: 'idle' },
  });
  const token = await stage.cluster.serviceAccountToken(stage.namespace, 'idle');
  const Absent = externalResource({ group, version: 'v1', kind: 'Absent' });
  const watches = [
    (await connectWith({ token: 'made-up' })).client(ConfigMap).watch(),
    (await connectWith({ token })).client(ConfigMap).watch(),
    admin.client(Absent).watch(),
  ];
  const codes = watches.map((watch) => drain(watch).catch(({ code }) => code));
  expect(await Promise.all(codes)).toEqual([401, 403, 404]);
});

test('a watch that cannot reach its cluster warns once, and goes on trying', async () => {
  const warnings = [];
  const onWarning = ({ message }) => warnings.push(message);
  process.on('warning', onWarning);
  onTestFinished(() => void process.off('warning', onWarning));
  const closed = await connectWith({ server: `https://127.0.0.1:${await freePort()}` });
  await drain(closed.client(ConfigMap).watch({ signal: AbortSignal.timeout(1500) }));
  expect(warnings).toEqual([expect.stringMatching(/cannot watch configmaps.*ECONNREFUSED/)]);
});

test('a kind that is installed again with another scope and plural is found as it now is', async () => {
  const type = { apiVersion: `${group}/v1`, kind: 'Gizmo' };
  const guessed = admin.client(externalResource({ group, version: 'v1', kind: 'Gizmo' }));
  const [first, second] = [openCrd(group, 'Gizmo'), openCrd(group, 'Gizmo')];
  first.spec.scope = 'Cluster';
  second.spec.names.plural = 'gizmoes';
  second.metadata.name = `gizmoes.${group}`;
  await stage.cluster.installCrds(first);
  const outdated = admin.client(await admin.discover(type));
  const key = { namespace: stage.namespace, name: 'it' };
  expect(await guessed.get(key)).toBeUndefined();

  await reinstall(first, second);
  await vi.waitFor(() => guessed.create({ metadata: key }), { timeout: 20_000 });
  expect(await admin.discover(type)).toMatchObject({ scope: 'Namespaced', plural: 'gizmoes' });
  for (const request of [outdated.get(key), outdated.delete(key)])
    await expect(request).rejects.toMatchObject({ code: 404, reason: 'KindNotServed' });
  expect([await guessed.delete(key), await guessed.delete(key)]).toEqual([true, false]);
});

test('an object whose version is no longer served is not taken for absent or deleted', async () => {
  const crd = openCrd(group, 'Sprocket');
  const [v1] = crd.spec.versions;
  await stage.cluster.installCrds(crd);
  const Sprocket = await admin.discover({ apiVersion: `${group}/v1`, kind: 'Sprocket' });
  const { metadata } = await admin.client(Sprocket).create({ metadata: { name: 'it' } });
  const informer = admin.informer(Sprocket);
  const heard = [];
  informer.on({ delete: () => heard.push('deleted'), error: ({ reason }) => heard.push(reason) });
  await informer.start();
  const versions = [
    { ...v1, served: false },
    { ...v1, name: 'v2', storage: false },
  ];
  await stage.cluster.patch(crd, { spec: { versions } });
  await expect.poll(() => heard).toEqual(['KindNotServed']);
  expect(informer.lister.list()).toHaveLength(1);
  await expect(admin.client(Sprocket).get(metadata)).rejects.toThrow('does not serve sprockets');
});

/** Tries each precondition on a ConfigMap, and gives how each attempt ended. */
async function tryPreconditions(maps, key) {
  const { uid, resourceVersion: old } = (await maps.get(key)).metadata;
  const patch = (metadata, value) => maps.patch(key, { metadata, data: { value } });
  const attempts = {
    'patch at its version': () => patch({ resourceVersion: old }, 'first'),
    'patch at an old version': () => patch({ resourceVersion: old }, 'second'),
    'patch of another uid': () => patch({ uid: 'another' }, 'third'),
    'apply at an old version': () => maps.apply({ metadata: { ...key, resourceVersion: old } }),
    'apply of another uid': () => maps.apply({ metadata: { ...key, uid: 'another' } }),
    'failed test': () => maps.patch(key, [{ op: 'test', path: '/data/value', value: 'other' }]),
    'delete at an old version': () => maps.delete(key, { resourceVersion: old }),
    'delete of another uid': () => maps.delete(key, { uid: 'another' }),
    'delete of its uid': () => maps.delete(key, { uid }),
    'apply of a uid that is gone': () => maps.apply({ metadata: { ...key, uid } }),
  };
  const endings = {};
  for (const [name, attempt] of Object.entries(attempts))
    endings[name] = await attempt().then(
      () => 'accepted',
      ({ code }) => code,
    );
  return endings;
}

test("runReconcile's client answers preconditions as the API server does", async () => {
  const key = { namespace: stage.namespace, name: 'pool' };
  const pool = await admin.client(ConfigMap).create({ metadata: key });
  const real = await tryPreconditions(admin.client(ConfigMap), key);
  expect(real).toMatchObject({ 'patch at an old version': 409, 'delete of another uid': 409 });
  const unversioned = ConfigMap.build({ metadata: { ...key, uid: 'a' } });
  for (const given of [pool, unversioned]) {
    let offline;
    const controller = defineController({
      name: 'locks',
      for: ConfigMap,
      reconcile: async (_map, { client }) =>
        void (offline = await tryPreconditions(client(ConfigMap), key)),
    });
    await runReconcile(controller, ConfigMap.build({ metadata: { name: 'it' } }), {
      objects: [given],
    });
    expect(offline).toEqual(real);
  }
});
