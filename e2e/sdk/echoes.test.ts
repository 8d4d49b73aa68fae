import { beforeAll, expect, test } from 'vitest';
import { eventually, installModuleCrds, repoPath, useStage } from '../support/index.ts';

const MODULE = ['--module', repoPath('e2e/fixtures/echoes.ts')];
const ADDRESS = expect.stringMatching(/^\d+\./);
const stage = useStage({ crds: ['stocktake'], args: [...MODULE, '--controllers=foo'] });
beforeAll(() => installModuleCrds(stage.cluster, MODULE));

const create = (act) =>
  stage.cluster.create({
    apiVersion: 'echoes.stocktake.dev/v1',
    kind: 'Echo',
    metadata: { namespace: stage.namespace, name: 'it' },
    spec: { act },
  });
const logged = (message) =>
  stage.processes
    .flatMap(({ logs }) => logs)
    .filter(({ msg, key }) => msg === message && key?.startsWith(`${stage.namespace}/`));

test.each([
  ['read nothing', 1, 'a'],
  ['stamp a child unread', 1, 'a'],
  ['read another child', 1, 'a'],
  ['select what stays', 1, 'none'],
  ['select an address', 2, ADDRESS],
  ['read an address', 2, ADDRESS],
  ['read it live', 2, ADDRESS],
  ['step by status', 2, 'second'],
])('to %s takes %i reconciles', async (act, count, note) => {
  await eventually(stage.cluster, await create(act)).toMatchObject({ status: { note } });
  await stage.settle();
  expect(logged('ran')).toHaveLength(count);
});

test('a Foo takes one reconcile, and so does a change to it or to its Deployment', async () => {
  const total = () => stage.total('controller_runtime_reconcile_total', { controller: 'foo' });
  const metadata = { namespace: stage.namespace, name: 'web' };
  const foo = { apiVersion: 'example.com/v1alpha1', kind: 'Foo', metadata };
  const pods = { replicas: 2, readyReplicas: 2, availableReplicas: 2 };
  const steps = [
    [() => stage.cluster.create({ ...foo, spec: { deploymentName: 'web' } }), { replicas: 0 }],
    [() => stage.cluster.patch(foo, { spec: { replicas: 2 } }), { observedGeneration: 2 }],
    [
      () =>
        stage.cluster.patch(
          { apiVersion: 'apps/v1', kind: 'Deployment', metadata },
          { status: pods },
          { subresource: 'status' },
        ),
      { availableReplicas: 2 },
    ],
  ];
  for (const [at, [change, status]] of steps.entries()) {
    await change();
    await eventually(stage.cluster, foo).toMatchObject({ status });
    await stage.settle();
    expect(await total()).toBe(at + 1);
  }
});

test('kinds are written in the order in which they first appear', async () => {
  await eventually(stage.cluster, await create('make many')).toHaveProperty('status');
  const versionsOf = async (kind) =>
    (await stage.cluster.list({ apiVersion: 'v1', kind }, { namespace: stage.namespace })).map(
      ({ metadata }) => Number(metadata.resourceVersion),
    );
  const [maps, secrets] = [await versionsOf('ConfigMap'), await versionsOf('Secret')];
  expect([maps.length, secrets.length]).toEqual([60, 60]);
  expect(Math.max(...maps)).toBeLessThan(Math.min(...secrets));
});

test('a report is in the cluster when it returns, and a cleanup that reports runs once', async () => {
  const echo = await create('report');
  await expect.poll(() => logged('reported')).toMatchObject([{ stored: 'reported' }]);
  await stage.cluster.delete(echo);
  await eventually(stage.cluster, echo).toBeUndefined();
  await expect.poll(() => logged('cleaned')).toHaveLength(1);
});
