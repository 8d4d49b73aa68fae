// Clusternet's scheduler and deployer are played by hand here. e2e/clusternet runs the real ones.
import { expect, test } from 'vitest';
import {
  baseOf,
  bindingOf,
  deployment,
  eventsOf,
  eventually,
  feedOf,
  INVENTORY,
  LOCALIZATION,
  manifestOf,
  runCli,
  sleep,
  subscription,
  useStage,
} from '../support/index.ts';

const stage = useStage({ controllerManager: true, args: ['--controllers=feed-inventory'] });

const web = (replicas) => deployment(stage.namespace, 'web', replicas);
const hpa = () => ({
  apiVersion: 'autoscaling/v2',
  kind: 'HorizontalPodAutoscaler',
  metadata: { namespace: stage.namespace, name: 'web' },
  spec: {
    scaleTargetRef: { apiVersion: 'apps/v1', kind: 'Deployment', name: 'web' },
    minReplicas: 6,
    maxReplicas: 30,
  },
});
const clusters = () => [`${stage.namespace}-east`, `${stage.namespace}-west`];
const range = (minReplicas, maxReplicas) => [{ spec: { minReplicas, maxReplicas } }];
const localizationsIn = (namespace) => stage.cluster.list(LOCALIZATION, { namespace });
const patches = () =>
  expect.poll(async () =>
    (await Promise.all(clusters().map(localizationsIn))).map((found) =>
      found.map(({ spec }) => JSON.parse(spec.overrides[0].value)),
    ),
  );
const schedule = (created, shares, bound = clusters()) =>
  stage.cluster.patch(
    created,
    { status: bindingOf(bound, [[web(), shares]]) },
    { subresource: 'status' },
  );
const warnings = (created, reason) =>
  expect.poll(async () =>
    (await eventsOf(stage.cluster, created, reason)).map(
      ({ type, message }) => `${type}: ${message}`,
    ),
  );

async function subscribe(
  objects,
  { annotations = { 'stocktake.dev/share': 'true' }, type = 'Static' } = {},
) {
  await Promise.all(objects.map((object) => stage.cluster.apply(manifestOf(object))));
  const draft = subscription(stage.namespace, 'web', objects.map(feedOf));
  draft.metadata.annotations = annotations;
  draft.spec.dividingScheduling = { type };
  const created = await stage.cluster.create(draft);
  await eventually(stage.cluster, { ...INVENTORY, metadata: created.metadata }).toBeDefined();
  return created;
}

async function deploy(created) {
  await schedule(created, [2, 4]);
  for (const name of clusters()) await stage.cluster.createNamespace(name);
  return Promise.all(clusters().map((name) => stage.cluster.create(baseOf(created, name))));
}

async function shared() {
  const created = await subscribe([web(1), hpa()]);
  const bases = await deploy(created);
  await patches().toEqual([range(2, 10), range(4, 20)]);
  return { created, bases };
}

test('shares belong to the Base, rest, are repaired, and track rescheduling', async () => {
  const { created, bases } = await shared();
  const [east] = await localizationsIn(clusters()[0]);
  expect(east.spec).toMatchObject({ feed: feedOf(hpa()), priority: 1, overridePolicy: 'ApplyNow' });
  expect(east.metadata.ownerReferences).toMatchObject([
    { kind: 'Base', uid: bases[0].metadata.uid },
  ]);

  await stage.cluster.patch(east, {
    metadata: { labels: { theirs: 'yes' }, finalizers: ['apps.clusternet.io/finalizer'] },
  });
  await stage.settle();
  const writes = await stage.cluster.writeCounts();
  await stage.stopAll();
  await stage.redis.flush();
  await stage.startAll();
  await stage.settle();
  expect(await stage.cluster.writeCounts()).toEqual(writes);

  await stage.cluster.patch(east, {
    metadata: { finalizers: null },
    spec: { overrides: [{ type: 'MergePatch', value: '{}' }] },
  });
  await patches().toEqual([range(2, 10), range(4, 20)]);
  await schedule(created, [1, 5]);
  await patches().toEqual([range(1, 5), range(5, 25)]);
  await schedule(created, [6], clusters().slice(1));
  await patches().toEqual([[], []]);
});

test.each([
  ['the annotation is removed', { metadata: { annotations: null } }],
  ['the Subscription turns to Replication', { spec: { schedulingStrategy: 'Replication' } }],
])('they go when %s', async (_name, patch) => {
  await stage.cluster.patch((await shared()).created, patch);
  await patches().toEqual([[], []]);
});

test('they go with a Subscription that was deleted while nothing ran', async () => {
  const { created } = await shared();
  await stage.stopAll();
  await Promise.all([stage.cluster.delete(created), stage.redis.flush()]);
  await stage.startAll();
  await patches().toEqual([[], []]);
});

test('one goes with its Base, and is not made again', async () => {
  await stage.cluster.delete((await shared()).bases[0]);
  await patches().toEqual([[], range(4, 20)]);
});

test('without the annotation, a Warning says what will happen and how to share', async () => {
  const created = await subscribe([web(6), hpa()], { annotations: {} });
  await deploy(created);
  await warnings(created, 'NotShared').toEqual([
    expect.stringMatching(/^Warning: .*each will run 6 to 30 .*stocktake.dev\/share/),
  ]);
  await patches().toEqual([[], []]);
});

test('a Warning says that replicas were not placed, unless the scheduler catches up', async () => {
  const created = await subscribe([web(6)], { type: 'Dynamic' });
  await schedule(created, [2, 3]);
  await sleep(500);
  await stage.cluster.apply(manifestOf(web(40)));
  await schedule(created, [0, 8]);
  await warnings(created, 'ReplicasNotPlaced').toEqual([
    expect.stringMatching(/^Warning: .*placed 8 of 40 replicas/),
  ]);
});

test('a Warning says that a Dynamic Subscription is bound to no cluster', async () => {
  const settings = {
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: { namespace: stage.namespace, name: 'settings' },
  };
  const created = await subscribe([settings], { type: 'Dynamic' });
  await warnings(created, 'NoClusterBound').toEqual([
    expect.stringMatching(/^Warning: No feed has replicas/),
  ]);
});

test('placement shows each share, what followed it and what is missing', async () => {
  const { created } = await shared();
  await schedule(created, [2, 3]);
  await stage.settle();
  const run = (...args) => runCli(['placement', ...args], { cluster: stage.cluster });
  const [report, ...others] = JSON.parse(
    (await run('web', '-n', stage.namespace, '-o', 'json')).stdout,
  );
  expect(others).toEqual([]);
  expect(report).toMatchObject({
    feeds: [
      { kind: 'Deployment', replicas: 6, shares: [2, 3], missing: 1 },
      { followed: [{ field: 'spec.minReplicas', whole: 6, values: [2, 3] }, { values: [12, 18] }] },
    ],
    warnings: [expect.stringContaining('placed 5 of 6')],
  });
  expect((await run(`${stage.namespace}/web`)).stdout).toMatch(/Deployment \S+ +6 +2 +3 +1\n/);
  expect(await run('absent')).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('"absent"'),
  });
});

test('an installation that cannot see the Bases says which namespaces it lacks', async () => {
  await stage.stopAll();
  await stage.startAll({
    args: ['--controllers=feed-inventory', `--namespace=${stage.namespace}`],
  });
  const created = await subscribe([web(6), hpa()]);
  await deploy(created);
  await warnings(created, 'NotShared').toEqual([expect.stringContaining(clusters().join(', '))]);
});

test('inventories are written under RBAC that refuses Bases and Localizations', async () => {
  const { cluster, namespace } = stage;
  const rbac = { apiVersion: 'rbac.authorization.k8s.io/v1', metadata: { name: 'earlier' } };
  const resources = [
    'subscriptions',
    'subscriptions/finalizers',
    'manifests',
    'feedinventories',
    'events',
    'leases',
    'workloadparsers',
    'customresourcedefinitions',
  ];
  await cluster.create({
    apiVersion: 'v1',
    kind: 'ServiceAccount',
    metadata: { namespace, name: 'earlier' },
  });
  await cluster.create({
    ...rbac,
    kind: 'ClusterRole',
    rules: [{ apiGroups: ['*'], resources, verbs: ['*'] }],
  });
  await cluster.create({
    ...rbac,
    kind: 'ClusterRoleBinding',
    roleRef: { kind: 'ClusterRole', name: 'earlier' },
    subjects: [{ kind: 'ServiceAccount', namespace, name: 'earlier' }],
  });
  const kubeconfig = await cluster.writeKubeconfig({
    token: await cluster.serviceAccountToken(namespace, 'earlier'),
  });
  await stage.stopAll();
  await stage.startAll({ cluster: { kubeconfig } });
  const { metadata } = await subscribe([web(6), hpa()]);
  expect((await cluster.get({ ...INVENTORY, metadata })).spec.feeds[0].desiredReplicas).toBe(6);
});

test('and on a hub that has neither CRD', async () => {
  for (const plural of ['bases', 'localizations'])
    await stage.cluster.kubectl(['delete', 'crd', `${plural}.apps.clusternet.io`]);
  await stage.stopAll();
  await stage.startAll();
  const created = await subscribe([web(1), hpa()]);
  await schedule(created, [2, 4]);
  await stage.settle();
  expect(
    (await stage.cluster.get({ ...INVENTORY, metadata: created.metadata })).spec.feeds[0]
      .desiredReplicas,
  ).toBe(6);
});
