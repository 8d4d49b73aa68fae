import { expect, test } from 'vitest';
import { cpu, followed, object, read, template, totalRequests } from './fixtures/read.ts';

const groups = ({ group = {}, rolling = undefined }, divide?) =>
  object(
    'leaderworkerset.x-k8s.io/v1',
    'LeaderWorkerSet',
    {
      replicas: 8,
      leaderWorkerTemplate: { size: 3, workerTemplate: template(), ...group },
      rolloutStrategy: { rollingUpdateConfiguration: rolling },
    },
    divide,
  );

test('an ordinary one is divided by groups', () => {
  const reading = read(groups({}));
  expect(reading.entry).toMatchObject({ desiredReplicas: 8, replicaJsonPath: '/spec/replicas' });
  expect(totalRequests(reading).cpu).toBe('24');
  expect(reading.cautions).toEqual([]);
});

test('the inventory carries the largest pod of a group', () => {
  const reading = read(groups({ group: { leaderTemplate: template(cpu('4')) } }));
  expect(reading.entry.replicaRequirements).toEqual({ resources: cpu('4') });
  expect(totalRequests(reading).cpu).toBe('48');
});

test('a group with no size is its leader', () => {
  expect(totalRequests(read(groups({ group: { size: undefined } }))).cpu).toBe('8');
});

test.each([
  [{}, true],
  [{ maxUnavailable: 2 }, true],
  [{ maxUnavailable: '100%' }, true],
  [{ maxUnavailable: 0, maxSurge: 1 }, true],
  [{ maxUnavailable: '50%', maxSurge: '1%' }, true],
  [{ maxUnavailable: '50%' }, false],
  [{ maxUnavailable: '99%', maxSurge: '0%' }, false],
])('with %j, every share is accepted: %s', (rolling, accepted) => {
  expect(read(groups({ rolling }))).toMatchObject({
    division: { divided: accepted },
    cautions: [],
  });
  expect(read(groups({ rolling }, 'true')).cautions).toEqual(
    accepted ? [] : [expect.stringContaining('maxUnavailable')],
  );
});

test('the partition follows the count', () => {
  expect(followed(read(groups({ rolling: { partition: 6, maxSurge: 2 } })))).toEqual({
    '/spec/rolloutStrategy/rollingUpdateConfiguration/partition': 6,
  });
});

test('volumes have a caution only when it is divided', () => {
  const group = { volumeClaimTemplates: [{ metadata: { name: 'cache' } }] };
  expect(read(groups({ group })).cautions).toEqual([
    expect.stringContaining('volumeClaimTemplates'),
  ]);
  expect(read(groups({ group }, 'false')).cautions).toEqual([]);
});

test.each(['exclusive-topology', 'subgroup-exclusive-topology'])('%s has a caution', (name) => {
  const key = `leaderworkerset.sigs.k8s.io/${name}`;
  const metadata = { name: 'x', annotations: { [key]: 'rack' } };
  expect(read({ ...groups({}), metadata }).cautions).toEqual([expect.stringContaining(key)]);
});
