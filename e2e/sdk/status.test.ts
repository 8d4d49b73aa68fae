import { beforeAll, expect, test } from 'vitest';
import {
  conditionOf,
  eventsOf,
  eventually,
  installModuleCrds,
  openCrd,
  repoPath,
  useStage,
} from '../support/index.ts';

const GROUP = 'statuses.stocktake.dev';
const MODULE = ['--module', repoPath('e2e/fixtures/statuses.ts')];
const stage = useStage({
  crds: [openCrd(GROUP, 'Loose', { subresources: { status: {} } })],
  args: MODULE,
});
beforeAll(() => installModuleCrds(stage.cluster, MODULE));

const create = (kind, spec, name = 'it') =>
  stage.cluster.create({
    apiVersion: ['Pod', 'Service'].includes(kind) ? 'v1' : `${GROUP}/v1`,
    kind,
    metadata: { namespace: stage.namespace, name, labels: { balanced: 'yes' } },
    spec,
  });
const statusOf = async (object) => (await stage.cluster.get(object)).status;
const condition = (object, type) => expect.poll(() => conditionOf(stage.cluster, object, type));
const summary = (object) =>
  expect.poll(async () =>
    ((await statusOf(object))?.conditions ?? [])
      .map(({ type, status, reason }) => `${type}=${status} ${reason}`)
      .sort(),
  );
const logged = (message) =>
  stage.processes
    .flatMap(({ logs }) => logs)
    .filter(({ msg, key }) => msg === message && key?.startsWith(stage.namespace));

/** New workers with no memory reconcile everything once more, and write nothing. */
async function expectRest(object) {
  await stage.settle();
  const { resourceVersion } = (await stage.cluster.get(object)).metadata;
  const writes = async () =>
    (await stage.cluster.requestCounts())
      .filter(({ labels }) => labels.subresource === 'status' && labels.verb === 'PATCH')
      .reduce((sum, { value }) => sum + value, 0);
  const before = await writes();
  await stage.stopAll();
  await stage.redis.flush();
  await stage.startAll();
  await expect.poll(() => stage.total('controller_runtime_reconcile_total')).toBeGreaterThan(0);
  await stage.settle();
  expect((await stage.cluster.get(object)).metadata.resourceVersion).toBe(resourceVersion);
  expect(await writes()).toBe(before);
}

test.each(['Pair', 'Loose'])(
  'two controllers of a %s rest, and a stall is cleared by its owner alone',
  async (kind) => {
    const object = await create(kind, { left: 'stall' });
    await summary(object).toEqual([
      'KeyReady=True Done',
      'Ready=False NoReady',
      'Stalled=True NoReady',
    ]);
    await expectRest(object);

    await stage.cluster.patch(object, { spec: { right: 'stall' } });
    await stage.settle();
    await condition(object, 'Stalled').toMatchObject({ reason: 'NoReady' });
    await stage.cluster.patch(object, { spec: { left: 'succeed' } });
    await condition(object, 'Stalled').toMatchObject({ reason: 'NoKeyReady' });
    await stage.settle();

    await stage.cluster.patch(object, { spec: { right: 'succeed' } });
    await summary(object).toEqual(['KeyReady=True Done', 'Ready=True Done']);
    await expectRest(object);
    expect(await statusOf(object)).toMatchObject({
      left: 'done',
      right: 'done',
      observedGeneration: 4,
    });
  },
);

test.each([
  ['throw', { reason: 'ReconcileFailed', message: 'it broke' }],
  ['report and throw', { reason: 'ReconcileFailed', message: 'it broke' }],
  ['explain and throw', { reason: 'UpgradeFailed' }],
  ['return an error', { reason: 'ReconcileFailed', message: 'it broke' }],
  ['throw', { reason: 'ReconcileFailed' }, 'Loose'],
])('to %s never shows Ready for that generation', async (act, why, kind = 'Pair') => {
  const object = await create(kind, {});
  await summary(object).toEqual(['KeyReady=True Done', 'Ready=True Done']);
  const [seen, watching] = [[], new AbortController()];
  await stage.cluster.watch(
    object,
    watching.signal,
    (_type, { metadata, status }) => metadata.uid === object.metadata.uid && seen.push(status),
  );
  await stage.cluster.patch(object, { spec: { left: act } });
  await condition(object, 'Ready').toMatchObject({ status: 'False', ...why });
  await expect.poll(() => logged('reconcile failed: retrying').length).toBeGreaterThan(3);
  watching.abort();
  const isReady = ({ conditions }) =>
    conditions.find(({ type }) => type === 'Ready')?.status !== 'False';
  expect(seen.filter((status) => status.observedGeneration === 2 && isReady(status))).toEqual([]);
  if (act === 'return an error')
    await expect.poll(async () => (await statusOf(object)).attempt).toBeGreaterThan(3);

  await stage.cluster.patch(object, { spec: { left: 'succeed' } });
  await summary(object).toEqual(['KeyReady=True Done', 'Ready=True Done']);
});

test('a Ready that is set only once comes back after a passing failure', async () => {
  const object = await create('Pair', {});
  await summary(object).toContain('Ready=True Done');
  await stage.cluster.patch(object, { spec: { left: 'throw' } });
  await summary(object).toContain('Ready=False ReconcileFailed');
  await stage.cluster.patch(object, { spec: { left: 'say nothing' } });
  await summary(object).toContain('Ready=True Done');
});

test("a Service gets its load balancer and loses it, and another's condition stays", async () => {
  const service = await create('Service', { type: 'LoadBalancer', ports: [{ port: 80 }] });
  const theirs = {
    type: 'Theirs',
    status: 'True',
    reason: 'Yes',
    message: '',
    lastTransitionTime: '2026-01-01T00:00:00Z',
  };
  await stage.cluster.patch(
    service,
    { status: { conditions: [theirs] } },
    { subresource: 'status' },
  );
  await expect
    .poll(() => statusOf(service))
    .toEqual({
      loadBalancer: { ingress: [{ ip: '192.0.2.1', ipMode: 'VIP' }] },
      conditions: [theirs],
    });
  await expectRest(service);
  await stage.cluster.patch(service, { metadata: { labels: { balanced: 'no' } } });
  await expect.poll(() => statusOf(service)).toEqual({ loadBalancer: {}, conditions: [theirs] });
});

test("a Pod gets one condition while the kubelet's part of the status keeps changing", async () => {
  const metadata = { namespace: stage.namespace, name: 'default' };
  await stage.cluster.create({ apiVersion: 'v1', kind: 'ServiceAccount', metadata });
  const spec = { containers: [{ name: 'web', image: 'web' }] };
  const [pod, stalled] = [await create('Pod', spec), await create('Pod', spec, 'stalls')];
  const asKubelet = (message) =>
    stage.cluster.patch(
      pod,
      { status: { message, conditions: [{ type: 'Ready', status: 'True' }] } },
      { subresource: 'status' },
    );
  for (let step = 0; step <= 20; step++) await asKubelet(`step ${step}`);
  await summary(pod).toEqual(['Ready=True undefined', 'example.org/registered=True Registered']);
  await expectRest(pod);
  expect(await statusOf(pod)).toEqual({
    ...pod.status,
    message: 'step 20',
    conditions: expect.any(Array),
  });
  expect(await statusOf(stalled)).toEqual(stalled.status);
  expect(await eventsOf(stage.cluster, stalled, 'NoRegistry')).toHaveLength(1);
});

test('a field that an older CRD prunes is named, fails a report, and is kept until the CRD is mended', async () => {
  const crd = {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    name: `buckets.${GROUP}`,
  };
  const path = '/spec/versions/0/schema/openAPIV3Schema/properties/status/properties/id';
  const probe = await create('Bucket', {}, 'probe');
  await stage.cluster.patch(crd, [{ op: 'remove', path }], { type: 'json' });
  await expect
    .poll(
      async () =>
        (await stage.cluster.patch(probe, { status: { id: 'x' } }, { subresource: 'status' }))
          .status.id,
    )
    .toBeUndefined();
  await stage.cluster.delete(probe);

  const buckets = [
    await create('Bucket', {}, 'returns'),
    await create('Bucket', { reports: true }, 'reports'),
  ];
  const lines = (message, name) => logged(message).filter(({ key }) => key.endsWith(name));
  for (const bucket of buckets)
    await expect
      .poll(() => eventsOf(stage.cluster, bucket, 'StatusRefused'))
      .toMatchObject([{ message: expect.stringContaining('drops status.id') }]);
  await expect.poll(() => lines('went on', 'returns').length).toBeGreaterThan(8);
  await expect
    .poll(() => lines('reconcile failed: retrying', 'reports')[1]?.error)
    .toContain('status.id');
  expect(lines('went on', 'reports')).toEqual([]);

  await stage.cluster.patch(crd, [{ op: 'add', path, value: { type: 'string' } }], {
    type: 'json',
  });
  for (const bucket of buckets) {
    await eventually(stage.cluster, bucket).toHaveProperty('status.id');
    const rounds = () => lines('went on', bucket.metadata.name).length;
    const before = rounds();
    await expect.poll(rounds).toBeGreaterThan(before + 3);
    expect(lines('made one', bucket.metadata.name)).toHaveLength(1);
  }
});
