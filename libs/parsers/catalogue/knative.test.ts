import { expect, test } from 'vitest';
import { cpu, object, podSpec, read, totalRequests } from './fixtures/read.ts';

const service = (annotations, spec = podSpec(), rest = {}) =>
  read(
    object(
      'serving.knative.dev/v1',
      'Service',
      { template: { metadata: { name: 'x-new', annotations }, spec }, ...rest },
      'true',
    ),
  );
const queue = (sizes) =>
  Object.fromEntries(
    Object.entries(sizes).map(([key, size]) => [`queue.sidecar.serving.knative.dev/${key}`, size]),
  );
const sized = (sizes, resources) =>
  service(queue(sizes), podSpec(resources)).entry.replicaRequirements.resources;

test.each(['min-scale', 'minScale'])('%s is reported, and never divided', (key) => {
  const reading = service({ [`autoscaling.knative.dev/${key}`]: '2' });
  expect(reading.division.divided).toBe(false);
  expect(totalRequests(reading)).toEqual({ cpu: '2050m' });
  expect(reading.cautions).toEqual([]);
});

test('a sparse Service scales to zero', () => {
  const spec = { template: { spec: { containers: [{}] } } };
  const reading = read(object('serving.knative.dev/v1', 'Service', spec));
  expect(reading.components[0].effectiveReplicas).toBe(0);
  expect(reading.entry.replicaRequirements.resources).toEqual(cpu('25m'));
  expect(reading.cautions).toEqual([]);
});

test('annotations size queue-proxy', () => {
  const sizes = { 'cpu-resource-request': '1', 'memory-resource-request': '1Gi' };
  expect(sized(sizes, cpu('100m'))).toEqual({ requests: { cpu: '1100m', memory: '1Gi' } });
});

test('a limit stands in for any request but that of CPU', () => {
  const sizes = { 'cpu-resource-limit': '2', 'ephemeral-storage-resource-limit': '3Gi' };
  expect(sized(sizes, cpu('1'))).toEqual({
    requests: { cpu: '1025m', 'ephemeral-storage': '3Gi' },
    limits: { cpu: '2', 'ephemeral-storage': '3Gi' },
  });
});

test('a size that is no quantity is passed over', () => {
  expect(sized({ 'cpu-resource-request': 'plenty' }, cpu('1'))).toEqual(cpu('1025m'));
});

test.each([
  ['resource-percentage', '5', { cpu: '1050m', memory: '2100Mi' }],
  ['resourcePercentage', '50', { cpu: '1100m', memory: '2200Mi' }],
  ['resource-percentage', '0.5', { cpu: '1025m', memory: '2050Mi' }],
])('%s of %s is held within bounds', (key, percent, requests) => {
  const own = { requests: { cpu: '1', memory: '2000Mi' } };
  expect(sized({ [key]: percent }, own)).toEqual({ requests });
});

test('a stated size beats the percentage, which also gives limits', () => {
  const sizes = { 'resource-percentage': '10', 'cpu-resource-request': '7m' };
  expect(sized(sizes, { ...cpu('1'), limits: { cpu: '2' } })).toEqual({
    ...cpu('1007m'),
    limits: { cpu: '2200m' },
  });
});

test('what cannot be read is a caution', () => {
  const pair = { containers: [{ name: 'a' }, { name: 'b' }] };
  expect(service(queue({ 'resource-percentage': '10' }), pair).cautions).toEqual([
    expect.stringContaining('resource-percentage'),
  ]);
  expect(service({ 'autoscaling.knative.dev/min-scale': 'few' }).cautions).toEqual([
    expect.stringContaining('min-scale'),
  ]);
});

test('traffic is a caution only when it keeps another revision', () => {
  const cautions = (revisionName) =>
    service({}, podSpec(), { traffic: [{ latestRevision: true }, { revisionName }] }).cautions;
  expect(cautions('x-new')).toEqual([]);
  expect(cautions('x-old')).toEqual([expect.stringContaining('spec.traffic')]);
});

test('a retired version gets a bare entry', () => {
  const { entry } = read(object('serving.knative.dev/v1alpha1', 'Service', { runLatest: {} }));
  expect(entry).toEqual({ replicaRequirements: { resources: {} } });
});
