import { beforeAll, expect, test } from 'vitest';
import {
  conditionOf,
  eventually,
  installModuleCrds,
  openCrd,
  repoPath,
  runCli,
  useStage,
} from '../support/index.ts';

const PARTS = 'parts.stocktake.dev';
const MODULE = ['--module', repoPath('e2e/fixtures/any-kind.ts')];
const twoVersions = openCrd(PARTS, 'Wheel');
twoVersions.spec.versions.push({ ...twoVersions.spec.versions[0], name: 'v2', storage: false });
const stage = useStage({ crds: [twoVersions], args: MODULE });
beforeAll(() => installModuleCrds(stage.cluster, MODULE));

const object = (apiVersion, kind, name, rest?) => ({
  apiVersion,
  kind,
  metadata: { name },
  ...rest,
});
const wheel = (name, size = 1, version = 'v2') =>
  object(`${PARTS}/${version}`, 'Wheel', name, { spec: { size } });
const here = (one) => ({ ...one, metadata: { ...one.metadata, namespace: stage.namespace } });
const bundle = (objects, kind = 'Bundle') =>
  stage.cluster.apply(here(object('bundles.stocktake.dev/v1', kind, 'it', { spec: { objects } })));
const ready = (owner) => expect.poll(() => conditionOf(stage.cluster, owner));
const stored = (one) => eventually(stage.cluster, here(one));
const applied = (owner) =>
  ready(owner).toMatchObject({ status: 'True', observedGeneration: owner.metadata.generation });

test('built-in kinds are children too, and a Secret among them stays out of Redis', async () => {
  const secret = object('v1', 'Secret', 'it', { stringData: { password: 'swordfish' } });
  const map = object('v1', 'ConfigMap', 'it', { data: { a: 'b' } });
  await applied(await bundle([secret, map]));
  await stage.cluster.patch(here(secret), { data: { password: btoa('edited') } });
  await stage.cluster.patch(here(map), { data: { a: 'edited' } });
  await stored(secret).toHaveProperty('data.password', btoa('swordfish'));
  await stored(map).toHaveProperty('data.a', 'b');
  const cached = await stage.redis.command(
    'hvals',
    'stocktake:v2:{stocktake:bundle}:objects:secrets',
  );
  expect(cached).toContain(stage.namespace);
  expect(cached).not.toContain(btoa('swordfish'));
  await applied(await bundle([]));
  for (const child of [secret, map]) await stored(child).toBeUndefined();
});

test('a child is written and read in its own version, and changing that keeps the object', async () => {
  const owner = await bundle([wheel('front', 1, 'v1')]);
  await eventually(stage.cluster, owner).toHaveProperty('status.seen', [`${PARTS}/v1`]);
  const { metadata } = await stage.cluster.get(here(wheel('front')));
  await stage.cluster.patch(here(wheel('front')), { spec: { size: 9 } });
  await stored(wheel('front')).toHaveProperty('spec.size', 1);
  await stage.cluster.patch(here(wheel('front')), { spec: { size: null } });
  await stored(wheel('front')).toHaveProperty('spec.size', 1);
  await bundle([wheel('front', 2, 'v2')]);
  await eventually(stage.cluster, owner).toHaveProperty('status.seen', [`${PARTS}/v2`]);
  await stored(wheel('front')).toMatchObject({
    metadata: { uid: metadata.uid },
    spec: { size: 2 },
  });
});

test("someone else's object is left alone until it goes, and a child's label is put back", async () => {
  const theirs = await stage.cluster.create(here(wheel('spare', 7)));
  const owner = await bundle([wheel('spare')]);
  await ready(owner).toMatchObject({ reason: 'ErrResourceExists' });
  expect(await stage.cluster.get(theirs)).toEqual(theirs);
  await stage.cluster.delete(theirs);
  await applied(owner);
  await stage.cluster.patch(theirs, { metadata: { labels: null } });
  await stored(theirs).toHaveProperty('metadata.labels', { 'stocktake.dev/controller': 'bundle' });
});

test('while a kind is missing, the rest is applied and nothing is pruned', async () => {
  await applied(await bundle([wheel('old')]));
  const owner = await bundle([object(`${PARTS}/v1`, 'Axle', 'new'), wheel('new')]);
  await ready(owner).toMatchObject({ reason: 'KindNotServed' });
  await stored(wheel('new')).toBeDefined();
  await stage.settle();
  await stored(wheel('old')).toBeDefined();
  await stage.cluster.installCrds(openCrd(PARTS, 'Axle'));
  await applied(owner);
  await stored(wheel('old')).toBeUndefined();
});

test.each([
  [wheel('it', 1, 'v9'), /serves no "Wheel" in parts.stocktake.dev\/v9/],
  [object('v1', 'Namespace', 'it'), /cannot own the cluster-scoped "Namespace".*anyNamespace/],
  [object('apps/v1', 'Deployment', 'it'), /add the kind to owns, or its group to anyKind/],
  [object(`${PARTS}/v1/../v2`, 'Wheel', 'it'), /apiVersion: write GROUP\/VERSION/],
])('a child that cannot be had says why: %j', async (child, message) => {
  const owner = await bundle([child]);
  await ready(owner).toMatchObject({ status: 'False', message: expect.stringMatching(message) });
  await stage.cluster.delete(owner);
});

test("what another controller makes with a copy of a child's metadata is not pruned", async () => {
  const owner = await bundle([wheel('front')], 'WideBundle');
  await applied(owner);
  const { labels, annotations } = (await stage.cluster.get(here(wheel('front')))).metadata;
  const copy = here(wheel('derived'));
  await stage.cluster.create({ ...copy, metadata: { ...copy.metadata, labels, annotations } });
  await stage.settle();
  await applied(await bundle([], 'WideBundle'));
  await stored(wheel('front')).toBeUndefined();
  expect(await stage.cluster.get(copy)).toBeDefined();
});

test('a CRD and its objects can be children together, and go with an owner that went unseen', async () => {
  const crd = openCrd('late.stocktake.dev', 'Brake');
  const brake = object('late.stocktake.dev/v1', 'Brake', 'it');
  const role = object('rbac.authorization.k8s.io/v1', 'ClusterRole', stage.namespace);
  await stage.cluster.create(role);
  const owner = await bundle([brake, crd, role], 'WideBundle');
  await applied(owner);
  await stored(brake).toBeDefined();
  await stage.stopAll();
  await stage.cluster.delete(owner);
  await stage.redis.flush();
  await stage.startAll();
  for (const child of [crd, role]) await eventually(stage.cluster, child).toBeUndefined();
});

test('diff sees these children, and neither a restart nor a flush writes anything', async () => {
  const owner = await bundle([wheel('front'), wheel('back', 1, 'v1')]);
  await applied(owner);
  const diff = () => runCli(['diff', ...MODULE, '-n', stage.namespace], stage);
  await expect.poll(diff).toMatchObject({ stdout: '', exitCode: 0 });
  const versions = async () =>
    [
      await stage.cluster.get(owner),
      ...(await stage.cluster.list(wheel('any'), owner.metadata)),
    ].map(({ metadata }) => metadata.resourceVersion);
  const before = await versions();
  for (const isFlushed of [false, true]) {
    await stage.stopAll();
    if (isFlushed) await stage.redis.flush();
    await stage.startAll();
    await expect.poll(() => stage.total('controller_runtime_reconcile_total')).toBeGreaterThan(0);
    await stage.settle();
    expect(await versions()).toEqual(before);
  }
  await stage.stopAll();
  await bundle([wheel('front', 2)]);
  expect((await diff()).stdout).toMatch(/=== update Wheel .*front[^]*=== delete Wheel .*back/);
});
