import { expect, test } from 'vitest';
import { totalRequests } from '../src/index.ts';
import { read } from './fixtures/read.ts';

const collector = (spec, annotations, version = 'v1beta1') =>
  read({
    apiVersion: `opentelemetry.io/${version}`,
    kind: 'OpenTelemetryCollector',
    metadata: { name: 'traces', namespace: 'ops', annotations },
    spec,
  });
const divide = { 'stocktake.dev/divide': 'true' };
const needs = (reading) => reading.entry.replicaRequirements;
const requests = (reading) => needs(reading).resources.requests;
const asking = (cpu, memory) => ({ requests: { cpu, ...(memory && { memory }) } });
const containing = (...words) => words.map((word) => expect.stringContaining(word));

test.each([
  {},
  { mode: 'deployment' },
  { mode: 'statefulset' },
  { autoscaler: {}, targetAllocator: {}, resources: {}, podDisruptionBudget: {} },
])('a collector with %j is divided, with no caution', (spec) => {
  const reading = collector({ replicas: 3, ...spec });
  expect(reading.entry).toMatchObject({ desiredReplicas: 3, replicaJsonPath: '/spec/replicas' });
  expect(reading.cautions).toEqual([]);
});

test('an absent count stays absent, and 0 is 0', () => {
  expect(collector({}).division.reason).toBe('CountAbsent');
  expect(collector({}).components[0].effectiveReplicas).toBe(1);
  expect(collector({ replicas: 0 }).entry.desiredReplicas).toBe(0);
});

test('further containers and placement count', () => {
  const reading = collector({
    resources: asking('200m', '100Mi'),
    additionalContainers: [{ name: 'proxy', resources: asking('50m') }],
    initContainers: [{ name: 'warm', resources: asking('10m', '1Gi') }],
    nodeSelector: { pool: 'ops' },
  });
  expect(needs(reading)).toEqual({
    nodeSelector: { pool: 'ops' },
    resources: asking('250m', '1Gi'),
  });
});

test.each(['daemonset', 'sidecar'])('a %s is not divided, even if annotated', (mode) => {
  for (const annotations of [undefined, divide]) {
    const reading = collector({ mode, replicas: 2, resources: asking('1') }, annotations);
    expect(reading.division.divided).toBe(false);
    expect(reading.components).toHaveLength(mode === 'sidecar' ? 0 : 1);
    expect(reading.cautions).toEqual([]);
  }
});

test.each([
  ['v1beta1', { autoscaler: { minReplicas: 3, maxReplicas: 9 } }],
  ['v1beta1', { autoscaler: { maxReplicas: 9 } }],
  ['v1alpha1', { minReplicas: 2, maxReplicas: 9 }],
])('an autoscaled %s collector is kept whole: %j', (version, range) => {
  const spec = { replicas: 3, ...range };
  expect(collector(spec, undefined, version)).toMatchObject({
    division: { reason: 'KeptWhole' },
    cautions: [],
  });
  const forced = collector(spec, divide, version);
  expect(forced.entry.desiredReplicas).toBe(3);
  expect(forced.cautions).toEqual(containing('minReplicas'));
  expect(forced.followers).toHaveLength(Object.keys(range.autoscaler ?? range).length);
});

test('a floor above the count is what runs', () => {
  const reading = collector(
    { replicas: 2, autoscaler: { minReplicas: 5, maxReplicas: 9 } },
    divide,
  );
  expect(reading.components[0].effectiveReplicas).toBe(5);
  expect(reading.division.reason).toBe('CountOverridden');
});

test('a target allocator is a component that keeps the collectors whole', () => {
  const targetAllocator = { enabled: true, resources: asking('100m') };
  const spec = { mode: 'statefulset', replicas: 3, resources: asking('1'), targetAllocator };
  expect(collector(spec).division.divided).toBe(false);
  expect(totalRequests(collector(spec)).cpu).toBe('3100m');
  expect(collector(spec, divide).entry.replicaJsonPath).toBe('/spec/replicas');
  expect(collector(spec, divide).cautions).toEqual(containing('spec.targetAllocator'));
  const perNode = collector({ ...spec, mode: 'daemonset', nodeSelector: { pool: 'ops' } }, divide);
  expect(perNode.division.divided).toBe(false);
  expect(requests(perNode).cpu).toBe('1');
  expect(needs(perNode).nodeSelector).toEqual({ pool: 'ops' });
});

test('an absolute minAvailable follows the count, with a caution', () => {
  const budgeted = (minAvailable) =>
    collector({ replicas: 4, podDisruptionBudget: { minAvailable } });
  expect(budgeted(2).followers).toHaveLength(1);
  expect(budgeted(2).cautions).toEqual(containing('minAvailable'));
  expect(budgeted('50%').cautions).toEqual([]);
});

test.each([
  ['volumeClaimTemplates', [{ metadata: { name: 'queue' } }]],
  ['managementState', 'unmanaged'],
])('%s is a caution only when divided', (field, value) => {
  const spec = { mode: 'statefulset', [field]: value };
  expect(collector({ ...spec, replicas: 2 }).cautions).toEqual(containing(field));
  expect(collector(spec).cautions).toEqual([]);
});
