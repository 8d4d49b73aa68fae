import { expect, test } from 'vitest';
import { followed, object, read, template, totalRequests } from './fixtures/read.ts';

const scaledJob = (spec, divide?) =>
  object(
    'keda.sh/v1alpha1',
    'ScaledJob',
    { jobTargetRef: { template: template() }, ...spec },
    divide,
  );
const count = (workload) => read(workload).components[0].effectiveReplicas;

test('an ordinary ScaledJob is kept whole, with no caution', () => {
  const jobTargetRef = { parallelism: 3, template: template() };
  const reading = read(scaledJob({ minReplicaCount: 3, jobTargetRef }));
  expect(reading.division.reason).toBe('KeptWhole');
  expect(totalRequests(reading)).toEqual({ cpu: '9' });
  expect(reading.cautions).toEqual([]);
});

test('completions cap the pods of one Job', () => {
  const jobTargetRef = { parallelism: 5, completions: 2, template: template() };
  expect(totalRequests(read(scaledJob({ minReplicaCount: 1, jobTargetRef })))).toEqual({
    cpu: '2',
  });
});

test.each([
  [{}, 0],
  [{ maxReplicaCount: 4 }, 0],
  [{ minReplicaCount: 10, maxReplicaCount: 3 }, 3],
  [{ minReplicaCount: 150 }, 150],
])('%j runs %i', (spec, expected) => {
  expect(count(scaledJob(spec))).toBe(expected);
});

test('a capped floor is not divided, even if annotated', () => {
  const { division } = read(scaledJob({ minReplicaCount: 7, maxReplicaCount: 2 }, 'true'));
  expect(division.reason).toBe('CountOverridden');
});

test.each([
  ['true', 1],
  ['later', 1],
  ['False', 0],
])('paused: %s keeps the count, with %i cautions', (value, expected) => {
  const metadata = { name: 'x', annotations: { 'autoscaling.keda.sh/paused': value } };
  const workload = { ...scaledJob({ minReplicaCount: 2 }), metadata };
  expect(count(workload)).toBe(2);
  expect(read(workload).cautions).toHaveLength(expected);
});

test('the ceiling follows a divided floor, and stays valid', () => {
  const reading = read(scaledJob({ minReplicaCount: 3, maxReplicaCount: 12 }, 'true'));
  expect(reading.entry).toMatchObject({
    desiredReplicas: 3,
    replicaJsonPath: '/spec/minReplicaCount',
  });
  expect(followed(reading)).toEqual({ '/spec/maxReplicaCount': 12 });
  expect(reading.followers[0].minimum).toBe(1);
  expect(reading.cautions).toEqual([]);
});

test.each([{ minReplicaCount: 3 }, { minReplicaCount: 0, maxReplicaCount: 5 }])(
  'a ceiling that cannot follow is a caution: %j',
  (spec) => {
    const reading = read(scaledJob(spec, 'true'));
    expect(followed(reading)).toEqual({});
    expect(reading.cautions).toEqual([expect.stringContaining('maxReplicaCount')]);
  },
);
