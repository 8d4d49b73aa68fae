import { expect, test } from 'vitest';
import { totalRequests } from '../src/index.ts';
import { read } from './fixtures/read.ts';

const reader = (kind) => (spec, annotations) =>
  read({
    apiVersion: 'postgresql.cnpg.io/v1',
    kind,
    metadata: { name: 'orders', annotations },
    spec,
  });
const cluster = reader('Cluster');
const pooler = reader('Pooler');
const divide = { 'stocktake.dev/divide': 'true' };
const needs = (reading) => reading.entry.replicaRequirements;
const requests = (reading) => needs(reading).resources.requests;
const asking = (cpu, memory) => ({ requests: { cpu, ...(memory && { memory }) } });
const containing = (...words) => words.map((word) => expect.stringContaining(word));

test('ordinary and sparse objects have no caution', () => {
  for (const spec of [
    {},
    { instances: 3 },
    { instances: 2, affinity: {}, plugins: [], postgresql: {} },
  ])
    expect(cluster(spec).cautions).toEqual([]);
  for (const spec of [
    {},
    { instances: 3, cluster: { name: 'db' } },
    { template: {} },
    { template: { spec: { containers: [] } } },
  ])
    expect(pooler(spec).cautions).toEqual([]);
});

test('a Cluster is kept whole unless annotated', () => {
  const spec = { instances: 3, resources: asking('1') };
  expect(cluster(spec).division.reason).toBe('KeptWhole');
  expect(totalRequests(cluster(spec)).cpu).toBe('3');
  expect(cluster(spec, divide).entry).toMatchObject({
    desiredReplicas: 3,
    replicaJsonPath: '/spec/instances',
  });
});

test.each([
  [{}, []],
  [{ maxSyncReplicas: 1 }, ['maxSyncReplicas']],
  [{ postgresql: { synchronous: { method: 'any', number: 1 } } }, ['synchronous']],
  [{ primaryUpdateStrategy: 'supervised' }, ['primaryUpdateStrategy']],
])('a divided Cluster with %j says which shares are refused', (spec, fields) => {
  expect(cluster({ instances: 3, ...spec }, divide).cautions).toEqual(
    containing('share of 0', ...fields),
  );
  expect(cluster({ instances: 3, ...spec }).cautions).toEqual([]);
});

test('a hibernating Cluster runs nothing', () => {
  const running = (value) =>
    cluster({ instances: 3 }, { 'cnpg.io/hibernation': value }).components[0].effectiveReplicas;
  expect([running('on'), running('off')]).toEqual([0, 3]);
});

test("the Cluster's own affinity type is taken apart", () => {
  const placement = { nodeSelector: { disk: 'ssd' }, tolerations: [{ operator: 'Exists' }] };
  expect(needs(cluster({ affinity: { ...placement, podAntiAffinityType: 'required' } }))).toEqual({
    ...placement,
    resources: {},
  });
  const apart = { requiredDuringSchedulingIgnoredDuringExecution: [{ topologyKey: 'rack' }] };
  expect(needs(cluster({ affinity: { additionalPodAntiAffinity: apart } })).affinity).toEqual({
    podAntiAffinity: apart,
  });
});

test('required anti-affinity is a caution where there are instances to keep apart', () => {
  const affinity = { podAntiAffinityType: 'required' };
  expect(cluster({ instances: 2, affinity }).cautions).toEqual(containing('podAntiAffinityType'));
  expect(cluster({ instances: 1, affinity }).cautions).toEqual([]);
  expect(
    cluster({ instances: 2, affinity: { ...affinity, enablePodAntiAffinity: false } }).cautions,
  ).toEqual([]);
});

test('plugins and a pod patch are cautions', () => {
  expect(cluster({ plugins: [{ name: 'archive' }] }).cautions).toEqual(containing('spec.plugins'));
  expect(cluster({ plugins: [{ name: 'archive', enabled: false }] }).cautions).toEqual([]);
  expect(
    cluster({}, { 'cnpg.io/podPatch': '[{"op": "remove", "path": "/spec/affinity"}]' }).cautions,
  ).toEqual(containing('podPatch'));
});

test('a Pooler is divided, with the pod of its template', () => {
  const spec = {
    containers: [{ name: 'pgbouncer', resources: asking('300m') }],
    nodeSelector: { pool: 'edge' },
  };
  expect(pooler({ instances: 4, template: { spec } }).entry).toMatchObject({
    desiredReplicas: 4,
    replicaJsonPath: '/spec/instances',
    replicaRequirements: { nodeSelector: { pool: 'edge' }, resources: asking('300m') },
  });
  expect(pooler({ instances: 2 }).division.divided).toBe(true);
  expect(pooler({}).division.reason).toBe('CountAbsent');
});

test("a Pooler's init container takes the pod-level resources unless it has its own", () => {
  const spec = {
    resources: { limits: { cpu: '2' } },
    containers: [{ name: 'pgbouncer', resources: asking('300m') }],
  };
  expect(requests(pooler({ template: { spec } })).cpu).toBe('2');
  const initContainers = [{ name: 'bootstrap-controller', resources: asking('50m') }];
  expect(requests(pooler({ template: { spec: { ...spec, initContainers } } })).cpu).toBe('300m');
});
