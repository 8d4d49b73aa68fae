import { beforeAll, describe, expect, test } from 'vitest';
import {
  conditionOf,
  eventsOf,
  eventually,
  installModuleCrds,
  repoPath,
  sleep,
  useStage,
} from '../support/index.ts';

const apiVersion = 'reliable.stocktake.dev/v1';
const MODULE = ['--module', repoPath('e2e/fixtures/reliable.ts')];
const stage = useStage({
  roles: ['watcher', 'worker', 'worker', 'status-writer'],
  crds: [],
  args: [...MODULE, '--lock-duration=2'],
});
beforeAll(() => installModuleCrds(stage.cluster, MODULE));

const ref = (kind, name = 'it') => ({
  apiVersion: ['ConfigMap', 'Secret'].includes(kind) ? 'v1' : apiVersion,
  kind,
  metadata: { namespace: stage.namespace, name },
});
const create = (kind, spec, name) => stage.cluster.create({ ...ref(kind, name), spec });
const statusOf = async (object) => (await stage.cluster.get(object)).status;
const status = (object) => expect.poll(() => statusOf(object));
const stall = (object) => expect.poll(() => conditionOf(stage.cluster, object, 'Stalled'));
const all = (kind) => stage.cluster.list({ apiVersion, kind }, { namespace: stage.namespace });
const logged = (message, name = 'it') =>
  stage.processes
    .flatMap(({ logs }) => logs)
    .filter(({ msg, key }) => msg === message && key === `${stage.namespace}/${name}`).length;
const times = (count, work) => Promise.all(Array.from({ length: count }, (_, at) => work(at)));

describe('ifWritten', () => {
  test('a state machine does not pass a step whose child was refused, nor spin on it', async () => {
    const step = await create('Step', { act: 'step', steps: 1 });
    await status(step).toMatchObject({ n: 1 });
    await stage.cluster.patch(ref('ConfigMap'), { immutable: true });
    await stage.cluster.patch(step, { spec: { steps: 6, value: 'kept' } });
    await stall(step).toMatchObject({ reason: 'ApplyFailed' });
    await sleep(2000);
    expect(await statusOf(step)).toMatchObject({ n: 1, value: 'kept' });
    expect(logged('reconcile failed: retrying')).toBeLessThan(16);

    await stage.cluster.delete(ref('ConfigMap'));
    await status(step).toMatchObject({ n: 6, conditions: [{ type: 'Ready', status: 'True' }] });
    expect((await stage.cluster.get(ref('ConfigMap'))).data).toEqual({ step: '6' });
  });

  test('a status does not tell of a value that never reached its Secret', async () => {
    const step = await create('Step', { act: 'issue', value: 'old' });
    await status(step).toMatchObject({ value: 'old' });
    await stage.cluster.patch(ref('Secret'), { immutable: true });
    await stage.cluster.patch(step, { spec: { value: 'new' } });
    await stall(step).toBeDefined();
    expect(await statusOf(step)).toMatchObject({ value: 'old' });
    await stage.cluster.delete(step);
  });

  test('of the claims on one address, only the one that got it publishes it', async () => {
    await times(6, (at) => create('Step', { act: 'grab', value: '192.0.2.1' }, `claim-${at}`));
    const stalled = async () =>
      (await all('Step')).filter(({ status }) => status?.conditions?.length);
    await expect.poll(stalled).toHaveLength(5);
    const publishers = async () =>
      (await all('Step')).flatMap(({ metadata, status }) => (status?.value ? metadata.name : []));
    const lock = await stage.cluster.get(ref('ConfigMap', '192.0.2.1'));
    await expect.poll(publishers).toEqual([lock.metadata.ownerReferences[0].name]);
  });

  test('it waits while a child is made afresh, and so does observedGeneration', async () => {
    const step = await create('Step', { act: 'recreate', value: 'old' });
    await status(step).toMatchObject({ value: 'old' });
    await stage.cluster.patch(ref('ConfigMap'), { metadata: { finalizers: ['example.com/hold'] } });
    await stage.cluster.patch(step, { spec: { value: 'new' } });
    await eventually(stage.cluster, ref('ConfigMap')).toHaveProperty('metadata.deletionTimestamp');
    await stage.settle();
    expect(await statusOf(step)).toMatchObject({
      value: 'old',
      observedGeneration: 1,
      conditions: [{ status: 'False', reason: 'ChildrenPending' }],
    });
    await stage.cluster.patch(ref('ConfigMap'), { metadata: { finalizers: null } });
    await status(step).toMatchObject({
      value: 'new',
      observedGeneration: 2,
      conditions: [{ status: 'True' }],
    });
  });

  test('it does not hold if afterChildren fails, though the rest of the status does', async () => {
    const step = await create('Step', { act: 'fail after the children', value: 'done' });
    await status(step).toMatchObject({ n: 1, conditions: [{ reason: 'ReconcileFailed' }] });
    expect(await statusOf(step)).not.toHaveProperty('value');
    await stage.cluster.delete(step);
  });
});

test('a report of progress keeps the id that must outlast a crash', async () => {
  const step = await create('Step', { act: 'report progress' });
  await status(step).toMatchObject({ value: 'bucket-17' });
  await stage.cluster.patch(step, { spec: { steps: 1 } });
  await status(step).toMatchObject({ n: 1, conditions: [{ reason: 'ReconcileFailed' }] });
  expect(await statusOf(step)).toMatchObject({ value: 'bucket-17' });
  await stage.cluster.delete(step);
});

describe('write loops', () => {
  test.each([
    ['step', 0],
    ['step', 1000],
    ['go on without a status', 0],
  ])('thirty steps of "%s", %i ms apart, are none', async (act, afterMs) => {
    const step = await create('Step', { act, steps: 30, afterMs });
    await eventually(stage.cluster, ref('ConfigMap')).toHaveProperty('data.step', '30');
    await stage.settle();
    expect(await eventsOf(stage.cluster, step, 'WriteLoop')).toEqual([]);
  });

  test.each(['stamp the time', 'flap'])('"%s" is one, though its status changes', async (act) => {
    const step = await create('Step', { act });
    await expect.poll(() => eventsOf(stage.cluster, step, 'WriteLoop')).toHaveLength(1);
    expect(logged('reconciled')).toBeLessThan(30);
    await stage.cluster.delete(step);
  });
});

describe('limits.concurrency', () => {
  const numbersOf = async (kind, pool = '') =>
    (await all(kind)).flatMap(({ spec, status }) => (spec.value === pool && status?.n) || []);
  async function expectDistinct(kind, count, pool?) {
    await expect.poll(() => numbersOf(kind, pool)).toHaveLength(count);
    expect(new Set(await numbersOf(kind, pool)).size).toBe(count);
  }

  test.each(['return', 'report'])(
    'a live read sees the status of the last to %s one',
    async (act) => {
      await times(40, (at) => create('Ticket', { act }, `ticket-${at}`));
      await expectDistinct('Ticket', 40);
    },
  );

  test('it holds while no status-writer runs, and through the death of one', async () => {
    await stage.running('status-writer')[0].stop('SIGKILL');
    await times(20, (at) => create('PoolTicket', { value: 'ab'[at % 2] }, `ticket-${at}`));
    await sleep(1000);
    const doomed = await stage.start('status-writer');
    await expect.poll(() => numbersOf('PoolTicket', 'a'), { interval: 5 }).not.toEqual([]);
    await doomed.stop('SIGKILL');
    await stage.start('status-writer');
    for (const pool of 'ab') await expectDistinct('PoolTicket', 10, pool);
  });

  test('a group waits for its own place alone, and gets it back from a worker that dies', async () => {
    const hanging = await create('PoolTicket', { act: 'hang', value: 'a' });
    await expect.poll(() => logged('hanging')).toBe(1);
    await times(40, (at) => create('PoolTicket', { value: 'ab'[at % 2] }, `ticket-${at}`));
    await expectDistinct('PoolTicket', 20, 'b');
    expect(await numbersOf('PoolTicket', 'a')).toEqual([]);

    await stage.cluster.delete(hanging);
    await Promise.all(stage.running('worker').map((worker) => worker.stop('SIGKILL')));
    await times(2, () => stage.start('worker'));
    await expectDistinct('PoolTicket', 20, 'a');
    for (const name of ['groups', 'places:*', 'line:*'])
      await expect.poll(() => stage.redis.command('keys', `*pool-ticket}:${name}`)).toBe('');
  });

  test('a status that can never be stored holds up no other object', async () => {
    const huge = await create('Ticket', { act: 'overflow' }, 'huge');
    await expect.poll(() => eventsOf(stage.cluster, huge, 'StatusRefused')).toHaveLength(1);
    await status(await create('Ticket', {})).toMatchObject({ n: 1 });
    await stage.cluster.delete(huge);
  });

  test('an object whose group cannot be told fails, and is not reconciled', async () => {
    const ticket = await create('PoolTicket', { value: 'unknown' });
    await status(ticket).toEqual({
      conditions: [expect.objectContaining({ status: 'False', message: 'there is no such pool' })],
    });
    await stage.cluster.delete(ticket);
  });
});

test.each([
  ['deleted during its first reconcile', 0, false],
  ['labelled during its cleanup', 2, true],
])('an object that is %s is cleaned up once', async (_how, earlierReconciles, isLabelled) => {
  const cleanups = await times(6, async (at) => {
    const name = `slow-${at}`;
    const slow = await create('Slow', {}, name);
    await expect.poll(() => logged('reconciling', name)).toBeGreaterThan(earlierReconciles);
    await stage.cluster.delete(slow);
    await expect.poll(() => logged('cleaning', name)).toBeGreaterThan(0);
    if (isLabelled)
      await stage.cluster.patch(slow, { metadata: { labels: { a: 'b' } } }).catch(() => undefined);
    await eventually(stage.cluster, slow).toBeUndefined();
    await expect.poll(() => eventsOf(stage.cluster, slow, 'CleanedUp')).toHaveLength(1);
    return logged('cleaning', name);
  });
  expect(cleanups).toEqual([1, 1, 1, 1, 1, 1]);
});
