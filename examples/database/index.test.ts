import { findCondition, Job, Pod, Secret, StatefulSet } from 'stocktake';
import { startTestCluster } from 'stocktake/testing';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Database } from './index.ts';

let cluster;
beforeAll(async () => {
  cluster = await startTestCluster({
    module: `${import.meta.dirname}/index.ts`,
    controllerManager: true,
  });
});
afterAll(() => cluster?.stop());

const get = (kind, name) => cluster.client(kind).get({ name });
const eventually = (kind, name) => expect.poll(() => get(kind, name));
const edit = (name, spec) => cluster.client(Database).patch({ name }, { spec });
const setReady = (name, readyReplicas) =>
  cluster.client(StatefulSet).patchStatus({ name }, { replicas: 1, readyReplicas });
const readyOf = async (name) => findCondition(await get(Database, name), 'Ready');

async function create(name, spec = {}) {
  await cluster.client(Database).create({ metadata: { name }, spec: { image: 'db:1', ...spec } });
  await eventually(StatefulSet, name).toBeDefined();
}

test('takes new storage and a new image in one edit, and keeps its pod and its password', async () => {
  await create('orders');
  await cluster.settle();
  const [password, { metadata }] = [await get(Secret, 'orders'), await get(StatefulSet, 'orders')];
  const owner = { apiVersion: 'apps/v1', kind: 'StatefulSet', name: 'orders', uid: metadata.uid };
  await cluster.client(Pod).create({
    metadata: { name: 'orders-0', ownerReferences: [owner] },
    spec: { containers: [{ name: 'server', image: 'db:1' }] },
  });

  await edit('orders', { image: 'db:2', storage: '5Gi' });
  await eventually(StatefulSet, 'orders').toMatchObject({
    spec: {
      template: { spec: { containers: [{ image: 'db:2' }] } },
      volumeClaimTemplates: [{ spec: { resources: { requests: { storage: '5Gi' } } } }],
    },
  });
  await cluster.settle();
  expect((await get(Pod, 'orders-0')).metadata.deletionTimestamp).toBeUndefined();
  expect(await get(Secret, 'orders')).toEqual(password);
});

test('migrates only once it is up, and again for a new image', async () => {
  await create('users', { migrationImage: 'schema:1' });
  await cluster.settle();
  expect(await get(Job, 'users-migrate')).toBeUndefined();
  const running = (image) => ({ spec: { template: { spec: { containers: [{ image }] } } } });
  await setReady('users', 1);
  await eventually(Job, 'users-migrate').toMatchObject(running('schema:1'));

  await setReady('users', 0);
  await expect.poll(() => readyOf('users')).toMatchObject({ status: 'False' });
  await edit('users', { migrationImage: 'schema:2' });
  await cluster.settle();
  expect(await get(Job, 'users-migrate')).toMatchObject(running('schema:1'));
  await setReady('users', 1);
  await eventually(Job, 'users-migrate').toMatchObject(running('schema:2'));
});

test('is not ready while its final backup runs, and goes when that ends', async () => {
  await create('ledger', { finalBackupImage: 'dump:1' });
  await setReady('ledger', 1);
  await expect.poll(() => readyOf('ledger')).toMatchObject({ status: 'True' });
  await cluster.client(Database).delete({ name: 'ledger' });
  await expect
    .poll(() => readyOf('ledger'))
    .toMatchObject({ status: 'False', reason: 'BackingUp' });
  await cluster.client(Job).patchStatus({ name: 'ledger-final-backup' }, { succeeded: 1 });
  await eventually(Database, 'ledger').toBeUndefined();
  await eventually(StatefulSet, 'ledger').toBeUndefined();
});

test('loses its finalizer on opting out', async () => {
  await create('cache', { finalBackupImage: 'dump:1' });
  const finalizers = () =>
    expect.poll(async () => (await get(Database, 'cache')).metadata.finalizers);
  await finalizers().toHaveLength(1);
  await edit('cache', { finalBackupImage: null });
  await finalizers().toBeUndefined();
});

test('writes nothing at rest, and was never refused', async () => {
  expect(await cluster.writesAtRest()).toEqual([]);
  expect(await cluster.forbidden()).toEqual([]);
});
