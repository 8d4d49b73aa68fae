import { expect, test } from 'vitest';
import { followed, object, read } from './fixtures/read.ts';

const deployment = (spec, divide?) =>
  read(object('flink.apache.org/v1beta1', 'FlinkDeployment', spec, divide));
const part = (name, spec) => deployment(spec).components.find((each) => each.name === name);
const taskManager = (spec) => part('taskManager', spec).requirements;
const jobManager = (spec) => part('jobManager', spec).requirements;
const container = (name, cpu) => ({ name, resources: { requests: { cpu } } });
const OVERRIDES = 'pipeline.jobvertex-parallelism-overrides';
const job = (parallelism, conf = {}, spec = {}) => ({
  job: { parallelism },
  flinkConfiguration: { 'taskmanager.numberOfTaskSlots': '2', ...conf },
  ...spec,
});
const standalone = { mode: 'standalone' };
const three = { taskManager: { replicas: 3, resources: { requests: { cpu: '1' } } } };

test('an ordinary job is kept whole with no caution, and has a core for each slot', () => {
  const reading = deployment(
    job(
      7,
      { 'taskmanager.numberOfTaskSlots': 4, 'state.checkpoints.dir': 's3://state/clicks' },
      {
        jobManager: { resource: { memory: '1024m' } },
        taskManager: { resource: { memory: '3g' } },
      },
    ),
  );
  expect(reading.division.divided).toBe(false);
  expect(reading.cautions).toEqual([]);
  expect(
    reading.components.map((each) => [
      each.name,
      each.effectiveReplicas,
      each.requirements.resources.requests,
    ]),
  ).toEqual([
    ['jobManager', 1, { cpu: '1', memory: '1Gi' }],
    ['taskManager', 2, { cpu: '4', memory: '3Gi' }],
  ]);
});

test.each([
  {},
  { job: {}, flinkConfiguration: {}, podTemplate: {}, jobManager: {}, taskManager: {} },
  { taskManager: { resource: {}, resources: { requests: {} }, podTemplate: { spec: {} } } },
  {
    flinkConfiguration: { a: [], b: [{ c: 1 }], d: {}, e: 0.5, f: true, [OVERRIDES]: '' },
    job: {},
  },
])('a sparse deployment is read: %j', (spec) => {
  expect(taskManager(spec)).toEqual({
    resources: { requests: { cpu: '1' }, limits: { cpu: '1' } },
  });
  expect(deployment(spec).cautions).toEqual([]);
});

test.each([
  [3, job(5)],
  [2, { job: { parallelism: 5 }, flinkConfiguration: { taskmanager: { numberOfTaskSlots: 3 } } }],
  [3, job(50, {}, three)],
  [6, job(2, { [OVERRIDES]: 'a1:3,b2:12' }, standalone)],
  [2, job(20, { [OVERRIDES]: '{a1: 3, b2: 4}' }, standalone)],
  [4, job(2, { [OVERRIDES]: { a1: 8 } }, standalone)],
  [3, job(2, { [OVERRIDES]: 'a1:12' }, { ...standalone, ...three })],
  [6, job(2, { [OVERRIDES]: 'a1:12' })],
  [10, job(20, { [OVERRIDES]: 'a1:2' })],
  [5, job(2, { 'slotmanager.number-of-slots.min': 9 })],
  [7, job(2, { 'kubernetes.internal.taskmanager.replicas': '7' }, standalone)],
  [1, standalone],
  [undefined, {}],
])('%s TaskManagers run for %j', (count, spec) => {
  expect(part('taskManager', spec).effectiveReplicas).toBe(count);
});

test('the configuration counts JobManagers only without a jobManager section', () => {
  const flinkConfiguration = { 'kubernetes.jobmanager.replicas': '2' };
  const count = (jobManager) =>
    part('jobManager', { flinkConfiguration, jobManager }).effectiveReplicas;
  expect([count(undefined), count({}), count({ replicas: 3 })]).toEqual([2, 1, 3]);
});

test.each([
  ['500m', { 'kubernetes.taskmanager.cpu': 0.5 }, {}],
  ['3', { 'kubernetes.taskmanager.cpu': '1', 'kubernetes.taskmanager.cpu.amount': '3.0' }, {}],
  ['2', { 'kubernetes.taskmanager.cpu.amount': '-1' }, {}],
  ['1', { 'kubernetes.taskmanager.cpu.amount': '3' }, three],
  ['5', { 'taskmanager.cpu.cores': '5' }, three],
  ['1', { 'taskmanager.cpu.cores': '5' }, { ...three, ...standalone }],
  ['100m', {}, { taskManager: { resource: { cpu: 0.1 } } }],
  ['4', {}, { taskManager: { resource: { cpu: 1 }, resources: { limits: { cpu: 4 } } } }],
])('a TaskManager asks for %s CPU with %j and %j', (cpu, conf, spec) => {
  expect(taskManager(job(1, conf, spec)).resources.requests.cpu).toBe(cpu);
});

test.each([
  ['3Gi', { 'process.size': '3 gb' }, {}],
  ['2Gi', { 'process.size': '3g' }, { resources: { requests: { memory: '2048m' } } }],
  ['1Gi', {}, { resources: { limits: { memory: 1073741824 } } }],
  ['1472Mi', { 'flink.size': '1g' }, {}],
  ['4835Mi', { 'flink.size': '4g' }, {}],
  ['17Gi', { 'flink.size': '15g', 'jvm-metaspace.size': '1g' }, {}],
])('a TaskManager asks for %s with %j and %j', (memory, sizes, own) => {
  const spec = { flinkConfiguration: { taskmanager: { memory: sizes } }, taskManager: own };
  expect(taskManager(spec).resources.requests.memory).toBe(memory);
});

test('limits are stated, or else the request times a factor', () => {
  const flinkConfiguration = {
    'jobmanager.memory.process.size': '2g',
    'kubernetes.jobmanager.cpu.limit-factor': '2.5',
    'kubernetes.jobmanager.memory.limit-factor': 1.5,
  };
  expect(jobManager({ flinkConfiguration }).resources.limits).toEqual({
    cpu: '2500m',
    memory: '3Gi',
  });
  const resources = {
    requests: { cpu: '300m', memory: '1Gi', 'ephemeral-storage': '1Gi' },
    limits: { cpu: '1', memory: '4Gi' },
  };
  expect(jobManager({ flinkConfiguration, jobManager: { resources } }).resources).toEqual(
    resources,
  );
});

test("Flink sets the main container's CPU, and leaves its other resources", () => {
  const main = {
    name: 'flink-main-container',
    resources: { requests: { cpu: '9' }, limits: { 'nvidia.com/gpu': 1 } },
  };
  const spec = {
    podTemplate: { spec: { containers: [main, container('log', '100m')] } },
    taskManager: { resource: { ephemeralStorage: '5Gi' } },
  };
  expect(taskManager(spec).resources.requests).toEqual({
    cpu: '1100m',
    'ephemeral-storage': '5Gi',
    'nvidia.com/gpu': '1',
  });
});

test('the lists of two templates are merged by position, or by name on request', () => {
  const spec = {
    podTemplate: {
      spec: {
        containers: [container('log', '2')],
        nodeSelector: { a: '1', b: '1' },
        tolerations: [{ key: 'x', effect: 'NoSchedule' }, { key: 'y' }],
      },
    },
    taskManager: {
      podTemplate: {
        spec: {
          containers: [container('proxy', '4')],
          nodeSelector: { b: '2' },
          tolerations: [{ key: 'z' }],
        },
      },
    },
  };
  const placement = {
    nodeSelector: { a: '1', b: '2' },
    tolerations: [{ key: 'z', effect: 'NoSchedule' }, { key: 'y' }],
  };
  expect(taskManager(spec)).toMatchObject({ ...placement, resources: { requests: { cpu: '5' } } });
  expect(jobManager(spec).resources.requests.cpu).toBe('3');
  const flinkConfiguration = { 'kubernetes.operator.pod-template.merge-arrays-by-name': true };
  expect(taskManager({ ...spec, flinkConfiguration })).toMatchObject({
    ...placement,
    resources: { requests: { cpu: '7' } },
  });
});

test("placement in the configuration adds to the template's", () => {
  const spec = {
    podTemplate: {
      spec: { nodeSelector: { zone: 'a', disk: 'hdd' }, tolerations: [{ key: 'spot' }] },
    },
    flinkConfiguration: {
      'kubernetes.taskmanager.node-selector': 'disk:ssd, example.org/pool:stream',
      'kubernetes.taskmanager.tolerations':
        'key:arm,operator:Exists;key:team,value:data,tolerationSeconds:60',
      kubernetes: {
        jobmanager: { 'node-selector': { zone: 'b' }, tolerations: ['key:a', 'key:b'] },
      },
    },
  };
  expect(taskManager(spec)).toMatchObject({
    nodeSelector: { zone: 'a', disk: 'ssd', 'example.org/pool': 'stream' },
    tolerations: [
      { key: 'spot' },
      { key: 'arm', operator: 'Exists' },
      { key: 'team', value: 'data', tolerationSeconds: 60 },
    ],
  });
  expect(jobManager(spec)).toMatchObject({
    nodeSelector: { zone: 'b', disk: 'hdd' },
    tolerations: [{ key: 'spot' }, { key: 'a' }, { key: 'b' }],
  });
  expect(deployment(spec).cautions).toEqual([]);
});

test('an external resource is counted', () => {
  const spec = job(1, {
    'external-resources': 'gpu',
    'external-resource.gpu.amount': 2,
    'external-resource.gpu.kubernetes.config-key': 'nvidia.com/gpu',
  });
  const gpus = ({ components }) =>
    components.map((each) => each.requirements.resources.requests['nvidia.com/gpu']);
  expect(gpus(deployment(spec))).toEqual([undefined, '2']);
  expect(deployment(spec).cautions).toEqual([]);
});

test('an annotation divides the TaskManagers, and says what that costs', () => {
  const reading = deployment(job(1, {}, three), 'taskManager');
  expect(reading.entry).toMatchObject({
    desiredReplicas: 3,
    replicaJsonPath: '/spec/taskManager/replicas',
  });
  expect(reading.followers).toEqual([]);
  expect(reading.cautions).toEqual([expect.stringContaining('replicas of 0')]);
  expect(deployment(three, 'true').entry.desiredReplicas).toBe(3);
});

test('the bounds on slots follow the count, flat or nested', () => {
  const conf = {
    'slotmanager.number-of-slots.min': '6',
    slotmanager: { 'number-of-slots': { max: 12 } },
  };
  expect(Object.keys(followed(deployment(job(1, conf, three), 'true')))).toEqual([
    '/spec/flinkConfiguration/slotmanager.number-of-slots.min',
    '/spec/flinkConfiguration/slotmanager/number-of-slots/max',
  ]);
});

test('an override above the count stops a split, and one that could beat a share is named', () => {
  const divided = (highest) => deployment(job(1, { [OVERRIDES]: `a1:${highest}` }, three), 'true');
  expect(divided(7).division.reason).toBe('CountOverridden');
  expect(divided(6).cautions).toContainEqual(expect.stringContaining('is not divided'));
});

const requiring = (key) => ({
  spec: {
    affinity: {
      nodeAffinity: {
        requiredDuringSchedulingIgnoredDuringExecution: {
          nodeSelectorTerms: [{ matchExpressions: [{ key, operator: 'Exists' }] }],
        },
      },
    },
  },
});
const tolerating = (length) => ({
  spec: { tolerations: Array.from({ length }, (_, at) => ({ key: `k${at}` })) },
});

test.each([
  ['spec.taskManager.replicas', three],
  ['spec.mode', standalone],
  ['spec.job.state', { job: { parallelism: 1, state: 'suspended' } }],
  [OVERRIDES, job(8, { [OVERRIDES]: 'a1:2' })],
  [OVERRIDES, job(8, { [OVERRIDES]: 'a1:many' })],
  ['job.autoscaler.enabled', job(1, { 'job.autoscaler.enabled': true })],
  ['redundant-taskmanager-num', job(1, { 'slotmanager.redundant-taskmanager-num': 1 })],
  ['number-of-slots.max', job(8, { 'slotmanager.number-of-slots.max': 4 })],
  ['kubernetes.pod-template-file', job(1, { 'kubernetes.pod-template-file.default': '/pod.yaml' })],
  ['memory.process.size', job(1, { 'jobmanager.memory.heap.size': '1g' })],
  ['memory.process.size', { taskManager: { resource: { memory: '2 gibibytes' } } }],
  ['node-selector', job(1, { 'kubernetes.taskmanager.node-selector': "{'a': 'b'}" })],
  ['affinity', { podTemplate: requiring('a'), taskManager: { podTemplate: requiring('b') } }],
  ['first 16', { podTemplate: tolerating(17), taskManager: { podTemplate: tolerating(1) } }],
])('a caution names %s', (field, spec) => {
  expect(deployment(spec).cautions).toEqual([expect.stringContaining(field)]);
});

test('a size that is no plain value gets a caution', () => {
  expect(deployment(job(4, { 'taskmanager.numberOfTaskSlots': '${SLOTS}' })).cautions).toEqual([
    expect.stringContaining('no plain value'),
  ]);
});
