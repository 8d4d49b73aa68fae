import { expect, test } from 'vitest';
import { object, read, template, totalRequests } from './fixtures/read.ts';

const job = (counts = {}, metadata = {}) => ({
  metadata,
  spec: { ...counts, template: template() },
});
const jobSet = (spec, divide?) => object('jobset.x-k8s.io/v1alpha2', 'JobSet', spec, divide);
const replicatedJobs = [
  { name: 'a', replicas: 3, template: job({ parallelism: 3, completions: 2 }) },
];

test('an ordinary JobSet is kept whole, with completions capping each Job and no caution', () => {
  const reading = read(jobSet({ replicatedJobs }));
  expect(reading.division.reason).toBe('KeptWhole');
  expect(totalRequests(reading).cpu).toBe('6');
  expect(reading.cautions).toEqual([]);
});

test('absent counts are 1', () => {
  expect(
    totalRequests(read(jobSet({ replicatedJobs: [{ name: 'a', template: job() }] }))).cpu,
  ).toBe('1');
  expect(read(jobSet({})).components).toEqual([]);
});

test('an annotated split says that a share cannot change', () => {
  const { entry, cautions } = read(jobSet({ replicatedJobs }, 'true'));
  expect(entry).toMatchObject({
    desiredReplicas: 3,
    replicaJsonPath: '/spec/replicatedJobs/0/replicas',
  });
  expect(cautions).toEqual([expect.stringContaining('refuses any change')]);
});

test("only a split of the coordinator's Jobs is cautioned about its index", () => {
  const spec = {
    replicatedJobs: [...replicatedJobs, { name: 'b', replicas: 2, template: job() }],
    coordinator: { replicatedJob: 'b', jobIndex: 1 },
  };
  expect(read(jobSet(spec, 'b')).cautions.join()).toContain('coordinator.jobIndex');
  expect(read(jobSet(spec, 'a')).cautions.join()).not.toContain('coordinator.jobIndex');
});

test('exclusive placement gets a caution, on the JobSet or on one Job', () => {
  const metadata = {
    name: 'x',
    annotations: { 'alpha.jobset.sigs.k8s.io/exclusive-topology': 'rack' },
  };
  for (const workload of [
    { ...jobSet({ replicatedJobs }), metadata },
    jobSet({ replicatedJobs: [{ name: 'a', template: job({}, metadata) }] }),
  ]) {
    expect(read(workload).cautions).toEqual([expect.stringContaining('exclusive-topology')]);
  }
});

test('a suspended JobSet says so', () => {
  expect(read(jobSet({ replicatedJobs, suspend: true })).cautions).toEqual([
    expect.stringContaining('spec.suspend'),
  ]);
});
