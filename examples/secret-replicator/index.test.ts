import { Secret } from 'stocktake';
import { runReconcile, startTestCluster } from 'stocktake/testing';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ACCEPTS, GROUP, replicator } from './index.ts';

let cluster;
beforeAll(async () => {
  cluster = await startTestCluster({ module: `${import.meta.dirname}/index.ts` });
});
afterAll(() => cluster?.stop());

const member = (group) => ({ [GROUP]: group, [ACCEPTS]: 'default' });
const original = (name) =>
  Secret.build({
    metadata: { name, labels: { [GROUP]: name } },
    type: 'example.com/token',
    data: { token: btoa('one') },
  });
const copyIn = (namespace, name) =>
  expect.poll(() => cluster.client(Secret).get({ namespace, name }));

test('copies follow a rotation, a new namespace and an edit of a copy', async () => {
  const secrets = cluster.client(Secret);
  const first = await cluster.createNamespace(undefined, member('pull'));
  await secrets.create(original('pull'));
  await copyIn(first, 'pull').toMatchObject({
    type: 'example.com/token',
    data: { token: btoa('one') },
  });

  const data = { token: btoa('two') };
  await secrets.patch({ name: 'pull' }, { data });
  await copyIn(first, 'pull').toMatchObject({ data });
  await copyIn(await cluster.createNamespace(undefined, member('pull')), 'pull').toMatchObject({
    data,
  });
  await secrets.patch({ namespace: first, name: 'pull' }, { data: { token: btoa('edited') } });
  await copyIn(first, 'pull').toMatchObject({ data });
});

test.each([
  ['deleted', (secrets, key) => secrets.delete(key)],
  ['opted-out', (secrets, key) => secrets.patch(key, { metadata: { labels: null } })],
])('copies go once the original is %s', async (name, end) => {
  const target = await cluster.createNamespace(undefined, member(name));
  await cluster.client(Secret).create(original(name));
  await copyIn(target, name).toBeDefined();
  await end(cluster.client(Secret), { name });
  await copyIn(target, name).toBeUndefined();
});

test("leaves someone else's Secret, and a namespace that has not agreed, alone", async () => {
  const secrets = cluster.client(Secret);
  const taken = await cluster.createNamespace(undefined, member('shared'));
  const unasked = await cluster.createNamespace(undefined, { [GROUP]: 'shared' });
  const theirs = await secrets.create({
    metadata: { namespace: taken, name: 'shared' },
    data: { token: btoa('theirs') },
  });
  await secrets.create(original('shared'));
  await cluster.settle();
  expect(await secrets.get(theirs.metadata)).toEqual(theirs);
  expect(await secrets.list({ namespace: unasked })).toEqual([]);
});

test('reads the original through the client, with no cluster', async () => {
  const team = {
    apiVersion: 'v1',
    kind: 'Namespace',
    metadata: { name: 'team', labels: member('pull') },
  };
  const outcome = await runReconcile(replicator, original('pull'), { objects: [team] });
  expect(outcome.children).toMatchObject([
    { metadata: { namespace: 'team' }, data: { token: btoa('one') } },
  ]);
});

test('writes nothing at rest, and was never refused', async () => {
  expect(await cluster.writesAtRest()).toEqual([]);
  expect(await cluster.forbidden()).toEqual([]);
});
