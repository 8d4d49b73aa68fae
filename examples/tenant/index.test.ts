import { findCondition, Namespace, ResourceQuota, RoleBinding } from 'stocktake';
import { startTestCluster } from 'stocktake/testing';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Tenant } from './index.ts';

let cluster;
beforeAll(async () => {
  cluster = await startTestCluster({
    module: `${import.meta.dirname}/index.ts`,
    controllerManager: ['clusterrole-aggregation-controller'],
  });
});
afterAll(() => cluster?.stop());

const inside = (kind, namespace) =>
  expect.poll(() => cluster.client(kind).get({ namespace, name: 'tenant' }));
const apply = (name, spec) => cluster.client(Tenant).apply({ metadata: { name }, spec });

test('a new role and a removed user take effect in one edit', async () => {
  await apply('blue', { users: ['lead', 'leaver'], quota: { cpu: '1000m' } });
  await inside(ResourceQuota, 'blue').toMatchObject({ spec: { hard: { cpu: '1' } } });
  await inside(RoleBinding, 'blue').toMatchObject({
    roleRef: { name: 'edit' },
    subjects: [{ name: 'lead' }, { name: 'leaver' }],
  });
  await apply('blue', { users: ['lead'], role: 'admin', quota: { cpu: '1000m' } });
  await inside(RoleBinding, 'blue').toMatchObject({
    roleRef: { name: 'admin' },
    subjects: [{ name: 'lead' }],
  });
});

test("writes nothing into someone else's namespace", async () => {
  const namespace = await cluster.createNamespace();
  await apply(namespace, { users: ['lead'] });
  await expect
    .poll(async () =>
      findCondition(await cluster.client(Tenant).get({ name: namespace }), 'Stalled'),
    )
    .toMatchObject({ reason: 'ErrResourceExists' });
  expect(await cluster.client(RoleBinding).list({ namespace })).toEqual([]);
  expect(await cluster.client(ResourceQuota).list({ namespace })).toEqual([]);
});

test('takes its namespace with it', async () => {
  await apply('green', { users: ['lead'] });
  await inside(RoleBinding, 'green').toBeDefined();
  await cluster.client(Tenant).delete({ name: 'green' });
  await expect.poll(() => cluster.client(Namespace).get({ name: 'green' })).toBeUndefined();
});

test('writes nothing at rest, and was never refused', async () => {
  expect(await cluster.writesAtRest()).toEqual([]);
  expect(await cluster.forbidden()).toEqual([]);
});
