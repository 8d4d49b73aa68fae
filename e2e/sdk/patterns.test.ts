import { beforeAll, expect, test } from 'vitest';
import {
  conditionOf,
  eventsOf,
  eventually,
  inParallel,
  installModuleCrds,
  PATTERNS,
  sleep,
  useStage,
} from '../support/index.ts';

const stage = useStage({ crds: [], args: PATTERNS });
beforeAll(() => installModuleCrds(stage.cluster, PATTERNS));

const PATTERN = { apiVersion: 'patterns.stocktake.dev/v1', kind: 'Pattern' };
const core = (kind, name = 'it', fields = {}) => ({
  apiVersion: 'v1',
  kind,
  metadata: { namespace: stage.namespace, name },
  ...fields,
});
const create = (act, value?, name = 'it') =>
  stage.cluster.create({
    ...PATTERN,
    metadata: { namespace: stage.namespace, name },
    spec: { act, value },
  });
const noteOf = async (ref) => (await stage.cluster.get(ref)).status?.note;
const warnings = (object, reason) =>
  expect.poll(async () =>
    (await eventsOf(stage.cluster, object, reason)).map(({ message }) => message),
  );
const logged = (message) =>
  stage.processes.flatMap(({ logs }) => logs).filter(({ msg }) => msg === message);

async function restart() {
  await stage.stopAll();
  await stage.startAll();
  await stage.settle();
}

async function deny(kind, operation) {
  const admission = {
    apiVersion: 'admissionregistration.k8s.io/v1',
    metadata: { name: stage.namespace },
  };
  const resourceRules = [
    { apiGroups: ['*'], apiVersions: ['*'], operations: [operation], resources: [kind] },
  ];
  const validations = [
    { expression: `object.metadata.namespace != '${stage.namespace}'`, message: 'not today' },
  ];
  await stage.cluster.create({
    ...admission,
    kind: 'ValidatingAdmissionPolicy',
    spec: { matchConstraints: { resourceRules }, validations },
  });
  const binding = await stage.cluster.create({
    ...admission,
    kind: 'ValidatingAdmissionPolicyBinding',
    spec: { policyName: stage.namespace, validationActions: ['Deny'] },
  });
  // The API server reloads its policies once a second.
  await sleep(2500);
  return () => stage.cluster.delete(binding);
}

test("every object that waits on a peer's status wakes", async () => {
  await inParallel(160, (at) =>
    create('wait for a peer', at % 4 === 3 ? 'nobody' : `step-${at + 1}`, `step-${at}`),
  );
  const notes = async () =>
    (await stage.cluster.list(PATTERN, { namespace: stage.namespace })).map(
      ({ status }) => status?.note,
    );
  await expect.poll(notes).toEqual(Array(160).fill('done'));
});

test('a rotated Secret wakes its watchers, who see its type and harmless annotations', async () => {
  const secret = core('Secret', 'it', {
    type: 'example.org/login',
    stringData: { password: 'hunter2' },
  });
  secret.metadata.annotations = {
    team: 'shop',
    url: 'db://me:hunter2@db',
    'checksum/data': '2ab96390c7db',
  };
  await stage.cluster.create(secret);
  const pattern = await create('follow a Secret');
  const seen = () => expect.poll(async () => JSON.parse((await noteOf(pattern)) ?? '{}'));
  await seen().toEqual({ type: 'example.org/login', annotations: { team: 'shop' }, length: 12 });
  await stage.cluster.patch(secret, { stringData: { password: 'hunter2'.repeat(3) } });
  await seen().toHaveProperty('length', 28);
});

test("Redis holds nothing to guess a child Secret from, and a new worker reads it but doesn't write it", async () => {
  const pattern = await create('derive a Secret');
  await eventually(stage.cluster, core('Secret')).toBeDefined();
  await stage.settle();
  const { metadata, data } = await stage.cluster.get(core('Secret'));
  const entry = await stage.redis.command(
    'hget',
    'stocktake:v2:{stocktake:pattern}:objects:secrets',
    `${stage.namespace}/it`,
  );
  expect(entry).toContain(metadata.uid);
  for (const telling of [data.password, metadata.annotations['stocktake.dev/applied']])
    expect(entry).not.toContain(telling);

  const writes = await stage.cluster.writeCounts();
  await restart();
  expect(await stage.cluster.writeCounts()).toEqual(writes);
  await stage.cluster.patch(pattern, { spec: { value: 'b' } });
  await eventually(stage.cluster, core('Secret')).not.toHaveProperty('data', data);
});

test.each(['keep children', 'make a child by hand'])('to %s writes each once', async (act) => {
  const before = await stage.cluster.writeCounts(['secrets', 'configmaps']);
  await create(act);
  await eventually(stage.cluster, core('ConfigMap')).toBeDefined();
  await stage.settle();
  const total = (counts) => Object.values(counts).reduce((a, b) => a + b, 0);
  expect(total(await stage.cluster.writeCounts(['secrets', 'configmaps'])) - total(before)).toBe(2);
  expect(await stage.cluster.get(core('Secret'))).toHaveProperty('data.password');
});

test('a run that would erase what the cache left out is refused', async () => {
  const pattern = await create('copy hidden data');
  await expect
    .poll(() => conditionOf(stage.cluster, pattern, 'Stalled'))
    .toMatchObject({
      message: expect.stringMatching(/Secret .*data: the cache leaves it out.*context\.child/),
    });
  expect(await stage.cluster.get(core('Secret'))).toHaveProperty('data.password');
});

test("a refused child stalls, keeps the returned status, and is retried until it's allowed", async () => {
  const allow = await deny('configmaps', 'CREATE');
  const pattern = await create('order once');
  await expect
    .poll(() => conditionOf(stage.cluster, pattern, 'Stalled'))
    .toMatchObject({ message: expect.stringContaining('not today') });
  const note = await noteOf(pattern);
  await allow();
  await eventually(stage.cluster, core('ConfigMap')).toBeDefined();
  await expect.poll(() => conditionOf(stage.cluster, pattern, 'Stalled')).toBeUndefined();
  expect([
    await noteOf(pattern),
    logged('ordered').filter(({ key }) => key.startsWith(stage.namespace)).length,
  ]).toEqual([note, 1]);
});

test('a refused status is kept and retried', async () => {
  const allow = await deny('patterns/status', 'UPDATE');
  const pattern = await create('order once');
  await warnings(pattern, 'StatusRefused').toEqual([expect.stringContaining('not today')]);
  await stage.cluster.patch(pattern, { spec: { value: 'b' } });
  await allow();
  await eventually(stage.cluster, pattern).toMatchObject({ status: { observedGeneration: 2 } });
  expect(logged('ordered').filter(({ key }) => key.startsWith(stage.namespace))).toHaveLength(1);
});

test('a negative requeue means now', async () => {
  const pattern = await create('be late');
  await expect.poll(() => noteOf(pattern)).toBe('again');
});

test("a controller's own 409 becomes a Warning", async () => {
  await stage.cluster.create(core('ConfigMap'));
  const pattern = await create('clash');
  await warnings(pattern, 'ReconcileFailed').toEqual([expect.stringContaining('already exists')]);
  await stage.cluster.delete(pattern);
});

test.each([
  ['stamp a child', /data\.at of ConfigMap \S+\/it,/],
  ['stamp itself', /metadata\.annotations\.at of Pattern \S+\/it with context\.client/],
])('to %s on every run is slowed down, with a Warning', async (act, message) => {
  const runs = () => stage.total('controller_runtime_reconcile_total', { controller: 'pattern' });
  await stage.settle();
  const before = await runs();
  const pattern = await create(act);
  await warnings(pattern, 'WriteLoop').toEqual([expect.stringMatching(message)]);
  await sleep(3000);
  expect((await runs()) - before).toBeLessThan(30);
  await stage.cluster.patch(pattern, { spec: { act: 'stamp a child', value: 'b' } });
  await eventually(stage.cluster, core('ConfigMap')).toHaveProperty('data.at', 'fixed');
});

test('many changes from outside are no loop', async () => {
  const pattern = await create('order once');
  for (let turn = 0; turn < 100; turn++)
    await stage.cluster.patch(pattern, { spec: { value: `v${turn}` } });
  await eventually(stage.cluster, core('ConfigMap')).toHaveProperty('metadata.labels.value', 'v99');
  await stage.settle();
  expect(await eventsOf(stage.cluster, pattern)).toEqual([]);
});

test("children inside someone else's Namespace are held back", async () => {
  const home = (name) =>
    stage.cluster.create({
      apiVersion: PATTERN.apiVersion,
      kind: 'Home',
      metadata: { name },
      spec: {},
    });
  const [taken, free] = [await home(stage.namespace), await home(`${stage.namespace}-new`)];
  await eventually(stage.cluster, {
    ...core('ConfigMap'),
    metadata: { namespace: free.metadata.name, name: 'welcome' },
  }).toBeDefined();
  await expect
    .poll(() => conditionOf(stage.cluster, taken, 'Stalled'))
    .toMatchObject({ reason: 'ErrResourceExists' });
  expect(await stage.cluster.get(core('ConfigMap', 'welcome'))).toBeUndefined();
});

test.each([
  ['its selector', { metadata: { labels: null } }, false],
  ['its keep', { data: { skip: 'yes' } }, false],
  ['its selector, while nothing runs', { metadata: { labels: null } }, true],
  ['its keep, while nothing runs', { data: { skip: 'yes' } }, true],
])('an object that leaves %s is cleaned up and released', async (_name, patch, isStopped) => {
  const draft = core('ConfigMap', 'it', { data: { bucket: 'b-1' } });
  draft.metadata.labels = { 'opt-in': 'yes' };
  const map = await stage.cluster.create(draft);
  await eventually(stage.cluster, map).toHaveProperty('metadata.finalizers');
  if (isStopped) await stage.stopAll().then(() => stage.redis.flush());
  await stage.cluster.patch(map, patch);
  if (isStopped) await stage.startAll();
  await eventually(stage.cluster, map).not.toHaveProperty('metadata.finalizers');
  await expect
    .poll(() => logged('cleaned').filter(({ uid }) => uid === map.metadata.uid))
    .toMatchObject([{ bucket: 'b-1' }]);
});

test('a Warning that still holds is renewed when old, made again when gone, and then let go', async () => {
  const [old, gone, mended] = await Promise.all(
    ['old', 'gone', 'mended'].map((name) => create('warn', 'a', name)),
  );
  const eventOf = async (pattern) => (await eventsOf(stage.cluster, pattern))[0];
  for (const pattern of [old, gone, mended])
    await expect.poll(() => eventOf(pattern)).toBeDefined();
  await stage.cluster.patch(mended, { spec: { act: 'be late' } });
  await stage.cluster.patch(await eventOf(old), {
    lastTimestamp: new Date(Date.now() - 30 * 60_000).toISOString(),
  });
  for (const pattern of [gone, mended]) await stage.cluster.delete(await eventOf(pattern));
  await expect.poll(() => eventOf(old)).toHaveProperty('count', 2);
  await expect.poll(() => eventOf(gone)).toBeDefined();
  await stage.cluster.delete(await eventOf(gone));
  await sleep(2000);
  expect(await eventOf(gone)).toBeUndefined();
  await expect.poll(() => eventOf(gone)).toBeDefined();
  expect(await eventOf(mended)).toBeUndefined();
});
