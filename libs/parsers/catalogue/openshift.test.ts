import { expect, test } from 'vitest';
import { cpu, object, read, template, totalRequests } from './fixtures/read.ts';

const config = (spec, divide?) =>
  read(
    object('apps.openshift.io/v1', 'DeploymentConfig', { template: template(), ...spec }, divide),
  );

test("an ordinary one is divided, without its deployer's resources", () => {
  const reading = config({ replicas: 3, test: false, strategy: { resources: cpu('5') } });
  expect(reading.entry).toMatchObject({ desiredReplicas: 3, replicaJsonPath: '/spec/replicas' });
  expect(totalRequests(reading).cpu).toBe('3');
  expect(reading.cautions).toEqual([]);
});

test('an absent count is 0', () => {
  expect(config({})).toMatchObject({
    division: { reason: 'CountAbsent' },
    components: [{ effectiveReplicas: 0 }],
  });
});

test.each([
  [undefined, false],
  ['true', true],
])('a test annotated %s says that its count does not last', (divide, divided) => {
  const reading = config({ replicas: 3, test: true }, divide);
  expect(reading.division.divided).toBe(divided);
  expect(reading.cautions).toEqual([expect.stringContaining('spec.test')]);
});
