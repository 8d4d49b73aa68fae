import { expect, test } from 'vitest';
import { conditionOf, deployment, eventsOf, eventually, useStage } from '../support/index.ts';

const stage = useStage({ controllerManager: true, args: ['--controllers=foo'] });
const foo = (spec) => ({
  apiVersion: 'example.com/v1alpha1',
  kind: 'Foo',
  metadata: { namespace: stage.namespace, name: 'demo' },
  spec,
});
const child = (name = 'web') => ({
  apiVersion: 'apps/v1',
  kind: 'Deployment',
  namespace: stage.namespace,
  name,
});

test('runs an nginx Deployment and reports its status', async () => {
  const created = await stage.cluster.create(foo({ deploymentName: 'web', replicas: 2 }));
  const labels = { app: 'nginx', controller: 'demo' };
  await eventually(stage.cluster, child()).toMatchObject({
    metadata: { labels, ownerReferences: [{ uid: created.metadata.uid, controller: true }] },
    spec: {
      replicas: 2,
      template: { metadata: { labels }, spec: { containers: [{ image: 'nginx:latest' }] } },
    },
  });
  await stage.cluster.patch(
    child(),
    { status: { replicas: 2, readyReplicas: 2, availableReplicas: 2 } },
    { subresource: 'status' },
  );
  await eventually(stage.cluster, created).toMatchObject({
    status: { availableReplicas: 2, replicas: 2, labelSelector: 'app=nginx,controller=demo' },
  });
  await expect
    .poll(() => eventsOf(stage.cluster, created))
    .toMatchObject([{ type: 'Normal', reason: 'Synced', count: 1 }]);
  await stage.cluster.delete(created);
  await eventually(stage.cluster, child()).toBeUndefined();
});

test('kubectl scale works on the Foo, and is undone on its Deployment', async () => {
  await stage.cluster.create(foo({ deploymentName: 'web' }));
  await stage.cluster.kubectl(['-n', stage.namespace, 'scale', 'fo/demo', '--replicas=4']);
  await eventually(stage.cluster, child()).toMatchObject({ spec: { replicas: 4 } });
  await stage.cluster.kubectl(['-n', stage.namespace, 'scale', 'deployment/web', '--replicas=9']);
  await eventually(stage.cluster, child()).toMatchObject({ spec: { replicas: 4 } });
});

test.each([0, 11])('refuses %i replicas', async (replicas) => {
  await expect(stage.cluster.create(foo({ deploymentName: 'web', replicas }))).rejects.toThrow(
    /spec\.replicas/,
  );
});

test("leaves someone else's Deployment untouched", async () => {
  const theirs = await stage.cluster.create(deployment(stage.namespace, 'web', 7));
  const created = await stage.cluster.create(foo({ deploymentName: 'web' }));
  await expect
    .poll(() => eventsOf(stage.cluster, created, 'ErrResourceExists'))
    .toMatchObject([{ type: 'Warning' }]);
  expect(await stage.cluster.get(theirs)).toEqual(theirs);
});

test('an empty deploymentName is terminal until it changes', async () => {
  const created = await stage.cluster.create(foo({ deploymentName: '' }));
  await expect
    .poll(() => conditionOf(stage.cluster, created, 'Stalled'))
    .toMatchObject({ status: 'True', reason: 'InvalidSpec' });
  await stage.settle();
  expect(await stage.total('controller_runtime_terminal_reconcile_errors_total')).toBe(1);
  await stage.cluster.patch(created, { spec: { deploymentName: 'web' } });
  await eventually(stage.cluster, child()).toBeDefined();
  await expect.poll(() => conditionOf(stage.cluster, created, 'Stalled')).toBeUndefined();
});

test('a Deployment that the API server refuses stalls the Foo, and says why', async () => {
  const created = await stage.cluster.create(foo({ deploymentName: 'Not_A_Name' }));
  await expect
    .poll(() => conditionOf(stage.cluster, created, 'Stalled'))
    .toMatchObject({ reason: 'ApplyFailed', message: expect.stringContaining('metadata.name') });
});

test("repeats of an Event merge, and stop at the object's budget", async () => {
  const created = await stage.cluster.create(foo({ deploymentName: 'web' }));
  const count = async () => (await eventsOf(stage.cluster, created)).map((event) => event.count);
  for (let turn = 1; turn <= 27; turn++) {
    const replicas = 1 + (turn % 2);
    await expect.poll(count).toEqual([Math.min(turn, 25)]);
    await stage.cluster.patch(created, { spec: { replicas } });
    await eventually(stage.cluster, child()).toMatchObject({ spec: { replicas } });
  }
  await stage.settle();
  expect(await count()).toEqual([25]);
});

test('a status that someone edits is restored', async () => {
  const created = await stage.cluster.create(foo({ deploymentName: 'web' }));
  await stage.settle();
  await stage.cluster.patch(
    created,
    { status: { availableReplicas: 8 } },
    { subresource: 'status' },
  );
  await eventually(stage.cluster, created).toMatchObject({ status: { availableReplicas: 0 } });
});
