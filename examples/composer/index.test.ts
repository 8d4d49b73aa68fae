import { CustomResourceDefinition, externalResource, findCondition } from 'stocktake';
import { runReconcile, startTestCluster } from 'stocktake/testing';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { composer, Composition } from './index.ts';

const group = 'parts.example.com';
const kindOf = (kind, plural) => externalResource({ group, version: 'v1', kind, plural });
const [Disk, Server] = [kindOf('Disk', 'disks'), kindOf('Server', 'servers')];
const part = ({ apiVersion, kind }, name, size = 1) => ({ apiVersion, kind, name, spec: { size } });
const READY = { conditions: [{ type: 'Ready', status: 'True' }] };

let cluster;
beforeAll(async () => {
  cluster = await startTestCluster({ module: `${import.meta.dirname}/index.ts`, workers: 2 });
});
afterAll(() => cluster?.stop());

function install({ kind, plural }) {
  const schema = {
    openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true },
  };
  const version = { name: 'v1', served: true, storage: true, schema, subresources: { status: {} } };
  return cluster.client(CustomResourceDefinition).create({
    metadata: { name: `${plural}.${group}` },
    spec: { group, scope: 'Namespaced', names: { kind, plural }, versions: [version] },
  });
}
const compose = (name, ...parts) =>
  cluster.client(Composition).apply({ metadata: { name }, spec: { parts } });
const ready = (name) =>
  expect.poll(async () => findCondition(await cluster.client(Composition).get({ name }), 'Ready'));
const stored = (kind, name) => expect.poll(() => cluster.client(kind).get({ name }));

test('parts whose CRDs come later are applied, watched, mended and pruned', async () => {
  await compose('shop', part(Disk, 'data'), part(Server, 'web'));
  await ready('shop').toMatchObject({
    reason: 'KindNotServed',
    message: expect.stringContaining('"Disk"'),
  });

  await Promise.all([install(Disk), install(Server)]);
  await ready('shop').toMatchObject({ message: 'Disk data is not Ready' });
  await cluster.client(Disk).patchStatus({ name: 'data' }, READY);
  await ready('shop').toMatchObject({ message: 'Server web is not Ready' });
  await cluster.client(Server).patchStatus({ name: 'web' }, READY);
  await ready('shop').toMatchObject({ status: 'True' });

  await cluster.client(Disk).patch({ name: 'data' }, { spec: { size: 9 } });
  await stored(Disk, 'data').toHaveProperty('spec.size', 1);
  await cluster.client(Server).delete({ name: 'web' });
  await stored(Server, 'web').toBeDefined();

  await compose('shop', part(Disk, 'data', 2));
  await stored(Server, 'web').toBeUndefined();
  await stored(Disk, 'data').toHaveProperty('spec.size', 2);
});

test('it hears its parts after their CRD is installed again with another plural', async () => {
  const [misspelt, Gadget] = [kindOf('Gadget', 'gadgetz'), kindOf('Gadget', 'gadgets')];
  const names = ['a', 'b', 'c', 'd'];
  await install(misspelt);
  await Promise.all(names.map((name) => compose(name, part(Gadget, name))));
  await expect.poll(() => cluster.client(misspelt).list()).toHaveLength(4);
  // A finalizer keeps the CRD terminating, so that the other parts cannot be made again.
  const holdWith = (finalizers) =>
    cluster.client(misspelt).patch({ name: 'd' }, { metadata: { finalizers } });
  await holdWith(['example.com/hold']);
  await cluster.client(CustomResourceDefinition).delete({ name: `gadgetz.${group}` });
  await expect.poll(() => cluster.client(misspelt).list()).toHaveLength(1);
  await ready('a').toMatchObject({ message: expect.stringContaining('terminating') });
  await holdWith([]);
  await stored(CustomResourceDefinition, `gadgetz.${group}`).toBeUndefined();
  await install(Gadget);
  await expect.poll(() => cluster.client(Gadget).list()).toHaveLength(4);
  await cluster.client(Gadget).patchStatus({ name: 'a' }, READY);
  await ready('a').toMatchObject({ reason: 'Composed' });
});

test('with no cluster, a part waits for the one before it', async () => {
  const spec = { parts: [part(Disk, 'data'), part(Server, 'web')] };
  const shop = Composition.build({ metadata: { name: 'shop' }, spec });
  const first = await runReconcile(composer, shop);
  expect(first.children.map(({ kind }) => kind)).toEqual(['Disk']);
  const objects = first.children.map((disk) => ({ ...disk, status: READY }));
  const second = await runReconcile(composer, shop, { objects });
  expect(second.child(Server, 'web')).toBeDefined();
  const lacking = await runReconcile(composer, shop, { objects, kinds: [Disk] });
  expect(lacking.error?.reason).toBe('KindNotServed');
});

test('writes nothing at rest, and was never refused', async () => {
  expect(await cluster.writesAtRest()).toEqual([]);
  expect(await cluster.forbidden()).toEqual([]);
});
