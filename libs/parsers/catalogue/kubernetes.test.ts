import { describe, expect, test } from 'vitest';
import { cpu, followed, object, podSpec, read, template, totalRequests } from './fixtures/read.ts';

test.each([
  ['apps/v1', 'DaemonSet', { template: template() }, undefined],
  ['v1', 'Pod', podSpec(), '1'],
])('%s %s is reported, and never divided', (apiVersion, kind, spec, total) => {
  const reading = read(object(apiVersion, kind, spec, 'true'));
  expect(reading.division.divided).toBe(false);
  expect(reading.entry.replicaRequirements).toEqual({ resources: cpu('1') });
  expect(totalRequests(reading)?.cpu).toBe(total);
  expect(reading.cautions).toEqual([]);
});

test('a ReplicationController is divided', () => {
  const reading = read(
    object('v1', 'ReplicationController', { replicas: 3, template: template() }),
  );
  expect(reading.entry).toMatchObject({ desiredReplicas: 3, replicaJsonPath: '/spec/replicas' });
  expect(totalRequests(reading).cpu).toBe('3');
  expect(reading.cautions).toEqual([]);
});

describe.each([
  ['Job', '/spec', (spec) => spec],
  ['CronJob', '/spec/jobTemplate/spec', (spec) => ({ jobTemplate: { spec } })],
])('%s', (kind, root, wrap) => {
  const job = (spec, divide?) =>
    read(object('batch/v1', kind, wrap({ template: template(), ...spec }), divide));

  test('a work queue is divided, and suspended where its share is 0', () => {
    const reading = job({ parallelism: 2 });
    expect(reading.entry).toMatchObject({
      desiredReplicas: 2,
      replicaJsonPath: `${root}/parallelism`,
    });
    expect(totalRequests(reading).cpu).toBe('2');
    expect(followed(reading)).toEqual({ '/spec/suspend': 'Suspend' });
    expect(reading.cautions).toEqual([]);
  });

  test.each([
    [{}, 'CountAbsent'],
    [{ parallelism: 0 }, 'KeptWhole'],
    [{ parallelism: 1 }, 'KeptWhole'],
    [{ parallelism: 3, completions: 9 }, 'KeptWhole'],
    [{ parallelism: 3, scheduling: { schedulingPolicy: { gang: {} } } }, 'KeptWhole'],
  ])('%j is kept whole', (spec, reason) => {
    expect(job(spec)).toMatchObject({ division: { divided: false, reason }, cautions: [] });
  });

  test('a single pod that is divided on request needs no caution, as suspend follows', () => {
    const reading = job({ parallelism: 1 }, 'true');
    expect(followed(reading)).toEqual({ '/spec/suspend': 'Suspend' });
    expect(reading).toMatchObject({ division: { divided: true }, cautions: [] });
  });

  test.each([
    ['completions', { completions: 9 }],
    ['gang', { scheduling: { schedulingPolicy: { gang: { minCount: 3 } } } }],
    ['resourceClaims', { scheduling: { resourceClaims: [{ name: 'link' }] } }],
    [
      'schedulingConstraints',
      { scheduling: { schedulingConstraints: { topology: [{ key: 'rack' }] } } },
    ],
    ['suspend', { suspend: true }],
  ])('divided with %s, it has a caution', (field, spec) => {
    const reading = job({ parallelism: 3, ...spec }, 'true');
    expect(reading.entry.desiredReplicas).toBe(3);
    expect(reading.cautions).toEqual([expect.stringContaining(field)]);
  });

  test('a count that completions cap is not divided, even if annotated', () => {
    const reading = job({ parallelism: 3, completions: 2 }, 'true');
    expect(reading.division.reason).toBe('CountOverridden');
    expect(totalRequests(reading).cpu).toBe('2');
  });
});

test('a suspended CronJob keeps its count, and says that nothing runs', () => {
  const jobTemplate = { spec: { parallelism: 4, template: template() } };
  const reading = read(object('batch/v1', 'CronJob', { suspend: true, jobTemplate }));
  expect(reading.entry.desiredReplicas).toBe(4);
  expect(reading.cautions).toEqual([expect.stringContaining('spec.suspend')]);
});
