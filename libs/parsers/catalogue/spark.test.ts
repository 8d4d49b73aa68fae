import { expect, test } from 'vitest';
import { followed, read } from './fixtures/read.ts';

const application = (spec, divide?) =>
  read({
    apiVersion: 'sparkoperator.k8s.io/v1beta2',
    kind: 'SparkApplication',
    metadata: { name: 'etl', annotations: divide && { 'stocktake.dev/divide': divide } },
    spec: { type: 'Scala', driver: {}, executor: {}, ...spec },
  });
const part = (name, spec) => application(spec).components.find((each) => each.name === name);
const executor = (spec) => part('executor', spec).requirements;
const driver = (spec) => part('driver', spec).requirements;
const container = (name, cpu) => ({ name, resources: { requests: { cpu } } });

test('an ordinary application is kept whole, with no caution', () => {
  const reading = application({
    mode: 'cluster',
    sparkConf: {
      'spark.eventLog.dir': 's3a://logs/etl',
      'spark.executor.extraJavaOptions': '-Da=b',
    },
    executor: { instances: 3, cores: 2, sidecars: [container('proxy', '1')] },
  });
  expect(reading.division.divided).toBe(false);
  expect(reading.cautions).toEqual([]);
  expect(
    reading.components.map((each) => [
      each.name,
      each.effectiveReplicas,
      each.requirements.resources.requests,
    ]),
  ).toEqual([
    ['driver', 1, { cpu: '1', memory: '1408Mi' }],
    ['executor', 3, { cpu: '3', memory: '1408Mi' }],
  ]);
});

test.each([
  { driver: undefined, executor: undefined, type: undefined },
  { sparkConf: {}, dynamicAllocation: {}, nodeSelector: {}, memoryOverheadFactor: '' },
  { executor: { template: {}, gpu: { name: '', quantity: 0 }, sidecars: [] } },
  { executor: { template: { spec: { containers: [] } } } },
])('a sparse application has the defaults: %j', (spec) => {
  expect(part('executor', spec).effectiveReplicas).toBe(1);
  expect(executor(spec)).toEqual({
    resources: { requests: { cpu: '1', memory: '1408Mi' }, limits: { memory: '1408Mi' } },
  });
  expect(application(spec).cautions).toEqual([]);
});

const allocation = (settings) =>
  Object.fromEntries(
    Object.entries(settings).map(([key, value]) => [
      `spark.dynamicAllocation.${key}`,
      String(value),
    ]),
  );

test.each([
  [20, { sparkConf: { 'spark.executor.instances': '20' } }],
  [3, { sparkConf: { 'spark.executor.instances': '20' }, executor: { instances: 3 } }],
  [0, { dynamicAllocation: { enabled: true } }],
  [5, { dynamicAllocation: { enabled: true, minExecutors: 2, initialExecutors: 5 } }],
  [1, { dynamicAllocation: { minExecutors: 4 } }],
  [1, { sparkConf: allocation({ enabled: true }) }],
  [1, { sparkConf: allocation({ minExecutors: 4 }) }],
  [4, { sparkConf: allocation({ enabled: 'True', minExecutors: 4 }) }],
  [4, { sparkConf: allocation({ minExecutors: 4 }), dynamicAllocation: { enabled: true } }],
  [
    2,
    {
      sparkConf: allocation({ minExecutors: 4 }),
      dynamicAllocation: { enabled: true, minExecutors: 2 },
    },
  ],
  [
    4,
    {
      sparkConf: allocation({ enabled: true, minExecutors: 4 }),
      dynamicAllocation: { enabled: false, minExecutors: 9 },
    },
  ],
])('%i executors start for %j', (count, spec) => {
  expect(part('executor', spec).effectiveReplicas).toBe(count);
});

const offHeap = {
  'spark.memory.offHeap.enabled': 'true',
  'spark.memory.offHeap.size': '1073741824',
};
const pyspark = { 'spark.executor.pyspark.memory': '512' };
const large = { memory: '10g' };

test.each([
  ['896Mi', { executor: { memory: '512m' } }],
  ['14Gi', { type: 'Python', executor: large }],
  ['2Gi', { executor: { memoryOverhead: '1024' } }],
  ['11Gi', { sparkConf: { 'spark.executor.memory': '10g' } }],
  ['11Gi', { sparkConf: { 'spark.executor.memory': '2g' }, executor: large }],
  ['3Gi', { sparkConf: { 'spark.executor.memoryOverhead': '2g' } }],
  ['15Gi', { memoryOverheadFactor: '0.5', executor: large }],
  [
    '12Gi',
    {
      memoryOverheadFactor: '0.5',
      sparkConf: { 'spark.kubernetes.memoryOverheadFactor': '0.2' },
      executor: large,
    },
  ],
  [
    '20Gi',
    {
      memoryOverheadFactor: '0.5',
      sparkConf: { 'spark.executor.memoryOverheadFactor': '1' },
      executor: large,
    },
  ],
  ['2Gi', { sparkVersion: '4.0.0', sparkConf: { 'spark.executor.minMemoryOverhead': '1g' } }],
  ['1408Mi', { sparkVersion: '3.5.1', sparkConf: { 'spark.executor.minMemoryOverhead': '1g' } }],
  ['12Gi', { sparkConf: offHeap, executor: large }],
  ['11Gi', { sparkConf: { 'spark.memory.offHeap.size': '1g' }, executor: large }],
  ['14848Mi', { type: 'Python', sparkConf: pyspark, executor: large }],
  ['14Gi', { type: 'R', sparkConf: pyspark, executor: large }],
])('an executor asks for %s with %j', (memory, spec) => {
  expect(executor(spec).resources.requests.memory).toBe(memory);
});

test('the driver has its own settings, and no off-heap or pyspark memory', () => {
  const sparkConf = {
    ...offHeap,
    ...pyspark,
    'spark.driver.memory': '5g',
    'spark.driver.cores': '2',
    'spark.executor.cores': '4',
  };
  expect(driver({ type: 'Python', sparkConf }).resources.requests).toEqual({
    cpu: '2',
    memory: '7Gi',
  });
  expect(executor({ sparkConf }).resources.requests.cpu).toBe('4');
});

test('a request for cores beats the number of cores, wherever each is set', () => {
  const sparkConf = {
    'spark.kubernetes.executor.request.cores': '1500m',
    'spark.kubernetes.executor.limit.cores': '3',
  };
  expect(executor({ sparkConf, executor: { cores: 4 } }).resources).toMatchObject({
    requests: { cpu: '1500m' },
    limits: { cpu: '3' },
  });
  expect(
    executor({ sparkConf, executor: { coreRequest: '2', coreLimit: '5' } }).resources,
  ).toMatchObject({ requests: { cpu: '2' }, limits: { cpu: '5' } });
});

test.each([
  ['2g', '2Gi'],
  ['1.5GB', '1536Mi'],
  ['3Gi', '3Gi'],
])('memoryLimit %s is %s', (memoryLimit, limit) => {
  expect(executor({ executor: { memoryLimit } }).resources.limits.memory).toBe(limit);
});

test('devices come from sparkConf and from gpu, which wins', () => {
  const sparkConf = {
    'spark.executor.resource.gpu.amount': '1',
    'spark.executor.resource.gpu.vendor': 'nvidia.com',
    'spark.executor.resource.gpu.discoveryScript': '/opt/find.sh',
  };
  const gpus = (requirements) => requirements.resources.requests['nvidia.com/gpu'];
  expect(gpus(executor({ sparkConf }))).toBe('1');
  expect(gpus(driver({ sparkConf }))).toBeUndefined();
  expect(
    gpus(executor({ sparkConf, executor: { gpu: { name: 'nvidia.com/gpu', quantity: 2 } } })),
  ).toBe('2');
});

test('node selectors are layered, tolerations add up, and affinity replaces', () => {
  const affinity = (key) => ({
    nodeAffinity: {
      requiredDuringSchedulingIgnoredDuringExecution: {
        nodeSelectorTerms: [{ matchExpressions: [{ key, operator: 'Exists' }] }],
      },
    },
  });
  const template = {
    spec: {
      nodeSelector: { a: 'template', b: 'template' },
      tolerations: [{ key: 'spot' }],
      affinity: affinity('old'),
    },
  };
  const spec = {
    nodeSelector: { c: 'spec', d: 'spec' },
    sparkConf: {
      'spark.kubernetes.node.selector.b': 'conf',
      'spark.kubernetes.node.selector.c': 'conf',
      'spark.kubernetes.executor.node.selector.d': 'role',
      'spark.kubernetes.executor.node.selector.example.org/key': 'role',
    },
    executor: { template, tolerations: [{ key: 'arm' }], affinity: affinity('new') },
  };
  expect(executor(spec)).toEqual({
    nodeSelector: { a: 'template', b: 'conf', c: 'spec', d: 'role', 'example.org/key': 'role' },
    tolerations: [{ key: 'spot' }, { key: 'arm' }],
    affinity: affinity('new'),
    resources: expect.anything(),
  });
  expect(driver(spec).nodeSelector).toEqual({ b: 'conf', c: 'spec', d: 'spec' });
  expect(executor({ executor: { template, nodeSelector: { a: 'own' } } })).toMatchObject({
    nodeSelector: { a: 'own', b: 'template' },
    affinity: affinity('old'),
  });
});

test.each([
  [
    'Spark takes the container with its name',
    [container('log', '2'), container('spark-kubernetes-executor', '8')],
    {},
    '3',
  ],
  ['or else the first', [container('app', '8'), container('log', '2')], {}, '3'],
  [
    'a sidecar that the template has is not added',
    [{ name: 'app' }, container('log', '2')],
    { sidecars: [container('log', '5')] },
    '3',
  ],
  ['init containers count', [], { initContainers: [container('fetch', '6')] }, '6'],
])('%s', (_, containers, fields, cpu) => {
  expect(
    executor({ executor: { template: { spec: { containers } }, ...fields } }).resources.requests
      .cpu,
  ).toBe(cpu);
});

test('an annotation divides the executors, and says what that costs', () => {
  const reading = application({ executor: { instances: 3 } }, 'true');
  expect(reading.entry).toMatchObject({
    desiredReplicas: 3,
    replicaJsonPath: '/spec/executor/instances',
  });
  expect(reading.followers).toEqual([]);
  expect(reading.cautions).toEqual([expect.stringContaining('share of 0')]);
});

test('the bounds of dynamic allocation follow the count, from where each is in force', () => {
  const reading = application(
    {
      executor: { instances: 6 },
      dynamicAllocation: { enabled: true, minExecutors: 6 },
      sparkConf: allocation({ minExecutors: 1, initialExecutors: 4, maxExecutors: 12 }),
    },
    'executor',
  );
  expect(reading.division.divided).toBe(true);
  expect(Object.keys(followed(reading))).toEqual([
    '/spec/dynamicAllocation/minExecutors',
    '/spec/sparkConf/spark.dynamicAllocation.initialExecutors',
    '/spec/sparkConf/spark.dynamicAllocation.maxExecutors',
  ]);
});

test.each([
  [
    'CountOverridden',
    { executor: { instances: 2 }, sparkConf: allocation({ enabled: true, minExecutors: 5 }) },
  ],
  ['CountAbsent', { sparkConf: { 'spark.executor.instances': '5' } }],
])('an annotation cannot divide a count that is set elsewhere: %s', (reason, spec) => {
  expect(application(spec, 'true').division).toMatchObject({ divided: false, reason });
});

test.each([
  ['dynamicAllocation', { dynamicAllocation: { enabled: true, maxExecutors: 9 } }],
  ['spark.streaming', { sparkConf: { 'spark.streaming.dynamicAllocation.enabled': 'true' } }],
  ['spec.suspend', { suspend: true }],
  ['spec.mode', { mode: 'client' }],
  [
    'podTemplateFile',
    { sparkConf: { 'spark.kubernetes.executor.podTemplateFile': 's3a://pods/a.yaml' } },
  ],
  [
    'featureSteps',
    { sparkConf: { 'spark.kubernetes.driver.pod.featureSteps': 'org.example.Step' } },
  ],
  ['not a plain value', { sparkConf: { 'spark.executor.memory': '${env:HEAP}' } }],
])('a caution names %s', (field, spec) => {
  expect(application(spec).cautions).toEqual([expect.stringContaining(field)]);
});

test('a setting that is no number is named, and blocks nothing that does not depend on it', () => {
  const withConf = (sparkConf) => () =>
    read({
      apiVersion: 'sparkoperator.k8s.io/v1beta2',
      kind: 'SparkApplication',
      metadata: { name: 'x' },
      spec: { driver: {}, executor: {}, sparkConf },
    });
  expect(withConf({ 'spark.executor.memoryOverheadFactor': '10%' })).toThrow(
    /memoryOverheadFactor"\]: "10%" is not a number/,
  );
  const unbounded = {
    'spark.dynamicAllocation.enabled': 'true',
    'spark.dynamicAllocation.maxExecutors': 'infinity',
  };
  expect(withConf(unbounded)().cautions).toContainEqual(expect.stringContaining('maxExecutors'));
});
