import { expect, test } from 'vitest';
import { followed, object, read, template, totalRequests } from './fixtures/read.ts';

const task = (name, replicas?, more = {}) => ({ name, replicas, template: template(), ...more });
const volcano = (kind) => (spec, divide?) =>
  read(object('batch.volcano.sh/v1alpha1', kind, spec, divide));
const job = volcano('Job');
const cronJob = volcano('CronJob');

test('an ordinary Job is kept whole with no caution, and a task without a count runs nothing', () => {
  const reading = job({ minAvailable: 1, tasks: [task('a', 3), task('b')] });
  expect(reading.division.divided).toBe(false);
  expect(totalRequests(reading).cpu).toBe('3');
  expect(reading.cautions).toEqual([]);
});

test('every floor follows the split of a lone task', () => {
  const reading = job(
    { minAvailable: 6, minSuccess: 2, tasks: [task('a', 6, { minAvailable: 5 })] },
    'true',
  );
  expect(reading.entry).toMatchObject({
    desiredReplicas: 6,
    replicaJsonPath: '/spec/tasks/0/replicas',
  });
  expect(followed(reading)).toEqual({
    '/spec/minAvailable': 6,
    '/spec/minSuccess': 2,
    '/spec/tasks/0/minAvailable': 5,
  });
  expect(reading.cautions).toEqual([expect.stringContaining('never completes')]);
});

test('floors that the other tasks meet are left alone', () => {
  const tasks = [task('a', 2, { minAvailable: 2 }), task('b', 6)];
  const reading = job({ minAvailable: 2, minSuccess: 2, tasks }, 'b');
  expect(reading.division.divided).toBe(true);
  expect(followed(reading)).toEqual({});
  expect(reading.cautions).toEqual([]);
});

test('floors that span tasks get a caution, and minAvailable follows so that the Job is admitted', () => {
  const reading = job({ minAvailable: 8, minSuccess: 3, tasks: [task('a', 2), task('b', 6)] }, 'b');
  expect(followed(reading)).toEqual({ '/spec/minAvailable': 8 });
  expect(reading.cautions).toEqual([
    expect.stringContaining('spec.minAvailable'),
    expect.stringContaining('spec.minSuccess'),
  ]);
});

test('a split of a partitioned task gets a caution', () => {
  const partitionPolicy = { totalPartitions: 2, partitionSize: 3 };
  const tasks = [task('a', 1), task('b', 6, { partitionPolicy })];
  expect(job({ tasks }, 'b').cautions).toEqual([expect.stringContaining('partitionPolicy')]);
  expect(job({ tasks }).cautions).toEqual([]);
});

test('a CronJob is reported and never divided', () => {
  const jobTemplate = { spec: { tasks: [task('a', 3), task('b', 1), task('c')] } };
  for (const divide of [undefined, 'true', 'a']) {
    const reading = cronJob({ jobTemplate }, divide);
    expect(reading.division.divided).toBe(false);
    expect(totalRequests(reading).cpu).toBe('4');
    expect(reading.cautions).toEqual([]);
  }
  expect(cronJob({ jobTemplate, suspend: true }).cautions).toEqual([
    expect.stringContaining('spec.suspend'),
  ]);
});

test('sparse objects are read', () => {
  expect(job({}).components).toEqual([]);
  expect(job({ tasks: [{ template: {} }] }).components[0].name).toBe('task-0');
  expect(cronJob({ jobTemplate: {} }).components).toEqual([]);
});
