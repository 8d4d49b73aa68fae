import { expect, test } from 'vitest';
import { WITHHELD } from '../src/redact.ts';
import { cpu, followed, object, podSpec, read, template, totalRequests } from './fixtures/read.ts';

const kruise = (kind, spec, divide?) => read(object('apps.kruise.io/v1beta1', kind, spec, divide));
const plain = { replicas: 12, template: template() };
const volumeClaimTemplates = [{ metadata: { name: 'disk' } }];
const unitedObject = (subsets, more = {}, divide?) =>
  object(
    'apps.kruise.io/v1beta1',
    'UnitedDeployment',
    {
      replicas: 12,
      template: { cloneSetTemplate: { spec: { template: template() } } },
      topology: { subsets: subsets.map((subset, at) => ({ name: `s${at}`, ...subset })) },
      ...more,
    },
    divide,
  );
const united = (...given) => read(unitedObject(...given));

test.each([
  ['CloneSet', plain],
  ['StatefulSet', plain],
  ...['statefulSet', 'advancedStatefulSet', 'cloneSet', 'deployment'].map((type) => [
    'UnitedDeployment',
    { replicas: 12, template: { [`${type}Template`]: { spec: { template: template() } } } },
  ]),
])('an ordinary %s is divided (%#)', (kind, spec) => {
  const reading = kruise(kind, spec);
  expect(reading.entry).toMatchObject({ desiredReplicas: 12, replicaJsonPath: '/spec/replicas' });
  expect(reading.entry.replicaRequirements).toEqual({ resources: cpu('1') });
  expect(totalRequests(reading).cpu).toBe('12');
  expect(reading).toMatchObject({ cautions: [], followers: [] });
});

test.each([
  ['CloneSet', { partition: 9, maxSurge: 2 }, { '/spec/updateStrategy/partition': 9 }],
  ['CloneSet', { partition: '75%' }, {}],
  [
    'CloneSet',
    { rollingUpdate: { partition: 9 } },
    { '/spec/updateStrategy/rollingUpdate/partition': 9 },
  ],
  [
    'StatefulSet',
    { rollingUpdate: { partition: 9 } },
    { '/spec/updateStrategy/rollingUpdate/partition': 9 },
  ],
])('an absolute partition follows: %s %j', (kind, updateStrategy, expected) => {
  const reading = kruise(kind, { ...plain, updateStrategy });
  expect(followed(reading)).toEqual(expected);
  expect(reading).toMatchObject({ division: { divided: true }, cautions: [] });
});

test.each([
  ['StatefulSet', { ...plain, volumeClaimTemplates }],
  [
    'UnitedDeployment',
    {
      replicas: 2,
      template: { statefulSetTemplate: { spec: { template: template(), volumeClaimTemplates } } },
    },
  ],
])('the volumes of a %s have a caution only when it is divided', (kind, spec) => {
  expect(kruise(kind, spec).cautions).toEqual([expect.stringContaining('volumeClaimTemplates')]);
  expect(kruise(kind, spec, 'false').cautions).toEqual([]);
});

test.each([
  [[null, null], true],
  [[5, null], true],
  [[12, 0], true],
  [['50%', null], true],
  [['100%', '0%'], true],
  [['30%', '30%', null], true],
  [[9, 3], false],
  [[2, 2, null], false],
  [[2, '25%', null], false],
  [['50%', '50%'], false],
  [['50%', '50%', null], false],
  [['33%', '67%'], false],
])('with subsets of %j, every share is accepted: %s', (sizes, accepted) => {
  const subsets = sizes.map((replicas) => ({ replicas }));
  expect(united(subsets)).toMatchObject({ division: { divided: accepted }, cautions: [] });
  expect(united(subsets, {}, 'true').cautions).toEqual(
    accepted ? [] : [expect.stringContaining('subsets[].replicas')],
  );
});

test.each([
  [{ minReplicas: 2, maxReplicas: 4 }, true],
  [{ minReplicas: '10%', maxReplicas: '50%' }, true],
  [{ minReplicas: 0, maxReplicas: '50%' }, true],
  [{ minReplicas: 2, maxReplicas: '100%' }, true],
  [{ minReplicas: 2, maxReplicas: '25%' }, false],
  [{ minReplicas: '25%', maxReplicas: 4 }, false],
])('with bounds of %j, every share is accepted: %s', (bounds, accepted) => {
  expect(united([bounds, {}]).division.divided).toBe(accepted);
  expect(united([bounds, {}], {}, 'true').cautions).toEqual(
    accepted ? [] : [expect.stringContaining('minReplicas')],
  );
});

test("a subset's size, bounds and partition follow the count", () => {
  expect(followed(united([{}, { replicas: 5 }]))).toEqual({
    '/spec/topology/subsets/1/replicas': 5,
  });
  const updateStrategy = { manualUpdate: { partitions: { s1: 3 } } };
  expect(followed(united([{ minReplicas: 2, maxReplicas: 4 }, {}], { updateStrategy }))).toEqual({
    '/spec/topology/subsets/0/minReplicas': 2,
    '/spec/topology/subsets/0/maxReplicas': 4,
    '/spec/updateStrategy/manualUpdate/partitions/s1': 3,
  });
});

test('a pod may run on the nodes of any subset', () => {
  const is = (key, value) => ({ key, operator: 'In', values: [value] });
  const needs = (...terms) => ({
    nodeAffinity: {
      requiredDuringSchedulingIgnoredDuringExecution: {
        nodeSelectorTerms: terms.map((matchExpressions) => ({ matchExpressions })),
      },
    },
  });
  const [arm, north, south] = [is('arch', 'arm'), is('zone', 'north'), is('zone', 'south')];
  const subsets = [north, south].map((zone) => ({
    nodeSelectorTerm: { matchExpressions: [zone] },
  }));
  const spec = { template: { spec: { ...podSpec(), affinity: needs([arm]) } } };
  const onArm = { template: { deploymentTemplate: { spec } } };
  const affinityOf = (...given) => read(unitedObject(...given)).entry.replicaRequirements.affinity;

  expect(affinityOf(subsets)).toEqual(needs([north], [south]));
  expect(affinityOf(subsets, onArm)).toEqual(needs([arm, north], [arm, south]));
  expect(affinityOf([...subsets, {}], onArm)).toEqual(needs([arm]));
});

test('a node term that redaction hid is left out, with a caution', () => {
  const matchExpressions = [{ key: WITHHELD, operator: 'Exists' }];
  const reading = united([{ nodeSelectorTerm: { matchExpressions } }]);
  expect(reading.entry.replicaRequirements.affinity).toBeUndefined();
  expect(reading.cautions).toEqual([expect.stringContaining('nodeSelectorTerm')]);
});

test('tolerations that every subset has are reported, and others have a caution', () => {
  const [spot, edge] = ['spot', 'edge'].map((key) => ({ key, operator: 'Exists' }));
  const same = united([{ tolerations: [spot] }, { tolerations: [spot] }]);
  const mixed = united([{ tolerations: [spot, edge] }, { tolerations: [spot] }]);
  for (const { entry } of [same, mixed])
    expect(entry.replicaRequirements.tolerations).toEqual([spot]);
  expect(same.cautions).toEqual([]);
  expect(mixed.cautions).toEqual([expect.stringContaining('tolerations')]);
});

test.each([
  [{ metadata: { labels: { tier: 'edge' } } }, 0],
  [{ spec: { containers: [{ name: 'main', image: 'other' }] } }, 0],
  [template(cpu('2')), 1],
  [{ spec: { nodeSelector: { disk: 'ssd' } } }, 1],
])('the patch %j has %i cautions', (patch, count) => {
  expect(united([{ patch }, {}]).cautions).toEqual(
    Array(count).fill(expect.stringContaining('patch')),
  );
});

test.each([
  ['DaemonSet', { template: template() }, undefined],
  ['BroadcastJob', { parallelism: '50%', template: template() }, undefined],
  [
    'AdvancedCronJob',
    { template: { broadcastJobTemplate: { spec: { template: template() } } } },
    undefined,
  ],
  ['AdvancedCronJob', { template: { jobTemplate: { spec: { template: template() } } } }, '1'],
  [
    'AdvancedCronJob',
    {
      template: { jobTemplate: { spec: { parallelism: 5, completions: 3, template: template() } } },
    },
    '3',
  ],
])('%s is reported, and never divided (%#)', (kind, spec, total) => {
  const reading = kruise(kind, spec, 'true');
  expect(reading).toMatchObject({ division: { divided: false }, cautions: [] });
  expect(reading.entry.replicaRequirements).toEqual({ resources: cpu('1') });
  expect(totalRequests(reading)?.cpu).toBe(total);
});

test('an AdvancedCronJob that pulls images has no pods', () => {
  const spec = { template: { imageListPullJobTemplate: { spec: {} } } };
  expect(kruise('AdvancedCronJob', spec)).toMatchObject({ components: [], cautions: [] });
});

test('a paused AdvancedCronJob, or one whose Jobs are suspended, says so', () => {
  const jobTemplate = { spec: { suspend: true, template: template() } };
  expect(kruise('AdvancedCronJob', { paused: true, template: { jobTemplate } }).cautions).toEqual([
    expect.stringContaining('paused'),
    expect.stringContaining('suspend'),
  ]);
});

test('a SidecarSet has no pods, and a caution if it adds resources to others', () => {
  expect(kruise('SidecarSet', podSpec({}), 'true')).toMatchObject({ components: [], cautions: [] });
  expect(kruise('SidecarSet', podSpec()).cautions).toEqual([expect.stringContaining('resources')]);
});
