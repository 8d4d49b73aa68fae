import { describe, expect, test } from 'vitest';
import { cpu, followed, object, read, template, totalRequests } from './fixtures/read.ts';

const one = { template: template() };
const Worker = { replicas: 3, template: template() };
const part = ({ components }, name) => components.find((component) => component.name === name);
const requests = (reading, name) => part(reading, name).requirements.resources.requests;
const counts = ({ components }) =>
  Object.fromEntries(components.map(({ name, effectiveReplicas }) => [name, effectiveReplicas]));

describe.each([
  ['PyTorchJob', 'v1', 'pytorchReplicaSpecs', { Master: one, Worker }, '4', true],
  ['TFJob', 'v1', 'tfReplicaSpecs', { Chief: one, Worker }, '4', false],
  ['XGBoostJob', 'v1', 'xgbReplicaSpecs', { Master: one, Worker }, '4', false],
  ['PaddleJob', 'v1', 'paddleReplicaSpecs', { Master: one, Worker }, '4', false],
  ['JAXJob', 'v1', 'jaxReplicaSpecs', { Worker }, '3', false],
  ['MPIJob', 'v1', 'mpiReplicaSpecs', { Launcher: one, Worker }, '4', false],
  ['MPIJob', 'v2beta1', 'mpiReplicaSpecs', { Launcher: one, Worker }, '4', true],
])('%s %s', (kind, version, field, roles, total, refusesZero) => {
  const job = (more = {}, divide?) =>
    read(object(`kubeflow.org/${version}`, kind, { [field]: roles, ...more }, divide));

  test('an ordinary one is kept whole, with no caution', () => {
    expect(job().division.divided).toBe(false);
    expect(totalRequests(job()).cpu).toBe(total);
    expect(job().cautions).toEqual([]);
  });

  test('an annotated split says whether a share of 0 is refused', () => {
    const { entry, cautions } = job({}, 'Worker');
    expect(entry).toMatchObject({
      desiredReplicas: 3,
      replicaJsonPath: `/spec/${field}/Worker/replicas`,
    });
    expect(cautions).toEqual(refusesZero ? [expect.stringContaining('at least 1')] : []);
  });

  test.each([
    ['minAvailable', 3],
    ['minResources', { cpu: '3' }],
  ])("a gang's %s gets a caution when divided", (key, value) => {
    const runPolicy = { schedulingPolicy: { [key]: value } };
    expect(job({ runPolicy }, 'Worker').cautions.join()).toContain(key);
    expect(job({ runPolicy }).cautions).toEqual([]);
  });

  test('a suspended one says so', () => {
    expect(job({ runPolicy: { suspend: true } }).cautions).toEqual([
      expect.stringContaining('runPolicy.suspend'),
    ]);
  });

  test('a sparse one is read', () => {
    const bare = Object.fromEntries(Object.keys(roles).map((role) => [role, { template: {} }]));
    expect(counts(job({ [field]: bare, runPolicy: {} })).Worker).toBe(kind === 'MPIJob' ? 0 : 1);
  });
});

describe('PyTorchJob', () => {
  const pytorch = (pytorchReplicaSpecs, elasticPolicy?, divide?) =>
    read(object('kubeflow.org/v1', 'PyTorchJob', { pytorchReplicaSpecs, elasticPolicy }, divide));
  const metrics = [{ type: 'Resource' }];

  test('workers get an init container only where there is a master to wait for', () => {
    expect(requests(pytorch({ Master: one, Worker }), 'Worker')).toEqual({
      cpu: '1',
      memory: '10Mi',
    });
    expect(requests(pytorch({ Worker }), 'Worker')).toEqual({ cpu: '1' });
  });

  test('elastic bounds follow the workers', () => {
    expect(followed(pytorch({ Worker }, { minReplicas: 2, maxReplicas: 5 }, 'true'))).toEqual({
      '/spec/elasticPolicy/minReplicas': 2,
      '/spec/elasticPolicy/maxReplicas': 5,
    });
  });

  test('metrics bring an autoscaler, which clamps the workers and undoes a split', () => {
    const roles = { Master: one, Worker };
    expect(counts(pytorch(roles, { minReplicas: 4 }))).toEqual({ Master: 1, Worker: 3 });
    expect(counts(pytorch(roles, { minReplicas: 4, metrics }))).toEqual({ Master: 1, Worker: 4 });
    expect(counts(pytorch(roles, { maxReplicas: 2, metrics }))).toEqual({ Master: 1, Worker: 2 });
    expect(
      pytorch(roles, { minReplicas: 1, maxReplicas: 5, metrics }, 'Worker').cautions.join(),
    ).toContain('elasticPolicy.metrics');
  });
});

test("a split of an XGBoostJob's master gets a caution", () => {
  const spec = { xgbReplicaSpecs: { Master: { ...one, replicas: 1 }, Worker } };
  expect(read(object('kubeflow.org/v1', 'XGBoostJob', spec, 'Master')).cautions).toEqual([
    expect.stringContaining('not 1'),
  ]);
});

test("only a v1 MPIJob's launcher gets an init container", () => {
  const launcher = (version) =>
    requests(
      read(object(`kubeflow.org/${version}`, 'MPIJob', { mpiReplicaSpecs: { Launcher: one } })),
      'Launcher',
    );
  expect(launcher('v1')).toEqual({ cpu: '1', memory: '512Mi', 'ephemeral-storage': '5Gi' });
  expect(launcher('v2beta1')).toEqual({ cpu: '1' });
});

test('a Notebook is one pod, or none while it is stopped', () => {
  const notebook = object('kubeflow.org/v1', 'Notebook', one, 'true');
  const reading = read(notebook);
  expect(totalRequests(reading).cpu).toBe('1');
  expect(reading.division.divided).toBe(false);
  expect(reading.cautions).toEqual([]);
  const annotations = { 'kubeflow-resource-stopped': '2025-01-01T00:00:00Z' };
  expect(counts(read({ ...notebook, metadata: { name: 'x', annotations } }))).toEqual({ main: 0 });
});

describe('TrainJob', () => {
  const apiVersion = 'trainer.kubeflow.org/v1alpha1';
  const job = (name, step?, pod = {}) => ({
    name,
    template: {
      metadata: { labels: { 'trainer.kubeflow.org/trainjob-ancestor-step': step } },
      spec: { template: { spec: { containers: [{ name: 'node', resources: cpu('2') }], ...pod } } },
    },
  });
  const runtime = (replicatedJobs, mlPolicy = {}, kind = 'ClusterTrainingRuntime') =>
    object(apiVersion, kind, { mlPolicy, template: { spec: { replicatedJobs } } });
  const trainJob = (spec = {}, divide?) =>
    object(apiVersion, 'TrainJob', { runtimeRef: { name: 'x' }, ...spec }, divide);
  const usual = runtime([job('node', 'trainer')], { numNodes: 2 });
  const trainer = { numNodes: 5, resourcesPerNode: cpu('3') };

  test("an ordinary one has its runtime's nodes, and no caution", () => {
    const reading = read(trainJob(), usual);
    expect(reading.division.reason).toBe('KeptWhole');
    expect(reading.entry.replicaRequirements).toEqual({ resources: cpu('2') });
    expect(totalRequests(reading).cpu).toBe('4');
    expect(reading.cautions).toEqual([]);
  });

  test('an annotation divides numNodes', () => {
    expect(read(trainJob({ trainer }, 'true'), usual).entry).toMatchObject({
      desiredReplicas: 5,
      replicaJsonPath: '/spec/trainer/numNodes',
    });
  });

  test('without its runtime it has what it states, and a caution', () => {
    const reading = read(trainJob({ trainer }));
    expect(totalRequests(reading).cpu).toBe('15');
    expect(reading.cautions).toEqual([expect.stringContaining('ClusterTrainingRuntime')]);
  });

  test('the label finds the trainer, and the other Jobs are components of their own', () => {
    const jobs = [
      job('fetch', 'dataset-initializer'),
      job('fit', 'trainer', { nodeSelector: { chip: 'fast' } }),
    ];
    const reading = read(
      trainJob({ trainer, runtimeRef: { name: 'x', kind: 'TrainingRuntime' } }),
      runtime(jobs, {}, 'TrainingRuntime'),
    );
    expect(counts(reading)).toEqual({ main: 5, fetch: 1 });
    expect(reading.entry.replicaRequirements).toEqual({
      nodeSelector: { chip: 'fast' },
      resources: cpu('3'),
    });
    expect(requests(reading, 'fetch')).toEqual({ cpu: '2' });
  });

  test('a Job without the label takes nothing from the TrainJob', () => {
    const reading = read(trainJob({ trainer }, 'true'), runtime([job('node')]));
    expect(reading.division.reason).toBe('CountOverridden');
    expect(reading.entry.replicaRequirements).toEqual({ resources: cpu('2') });
  });

  test("resourcesPerNode is merged into the node container's, and other containers stay", () => {
    const containers = [
      { name: 'node', resources: { requests: { cpu: '2', memory: '3Gi' } } },
      { name: 'proxy', resources: cpu('1') },
    ];
    const reading = read(trainJob({ trainer }), runtime([job('node', 'trainer', { containers })]));
    expect(requests(reading, 'main')).toEqual({ cpu: '4', memory: '3Gi' });
  });

  test.each([
    [true, 5, 4, '3'],
    [true, 1, 1, '3'],
    [false, 5, 5, '2'],
  ])('MPI with runLauncherAsNode %s and %i nodes', (runLauncherAsNode, numNodes, main, size) => {
    const mpi = runtime([job('launcher', 'trainer'), job('node')], { mpi: { runLauncherAsNode } });
    const reading = read(trainJob({ trainer: { ...trainer, numNodes } }), mpi);
    expect(counts(reading)).toEqual({ main, launcher: 1 });
    expect(requests(reading, 'main')).toEqual({ cpu: size });
    expect(requests(reading, 'launcher')).toEqual({ cpu: '3' });
  });

  test.each([
    [
      'runtimePatches',
      (name, spec) => ({
        trainingRuntimeSpec: {
          template: {
            spec: { replicatedJobs: [{ name, template: { spec: { template: { spec } } } }] },
          },
        },
      }),
    ],
    ['podTemplateOverrides', (name, spec) => ({ targetJobs: [{ name }], spec })],
    ['podSpecOverrides', (name, spec) => ({ targetJobs: [{ name }], ...spec })],
  ])('%s are laid over their Job in order', (field, patch) => {
    const tolerating = (key) => ({ tolerations: [{ key, operator: 'Exists' }] });
    const needing = (key) => ({
      affinity: {
        nodeAffinity: {
          requiredDuringSchedulingIgnoredDuringExecution: {
            nodeSelectorTerms: [{ matchExpressions: [{ key, operator: 'Exists' }] }],
          },
        },
      },
    });
    const base = {
      nodeSelector: { os: 'linux', zone: 'a' },
      ...tolerating('old'),
      ...needing('old'),
    };
    const patches = [
      patch('fit', {
        nodeSelector: { zone: 'b', chip: 'slow' },
        ...tolerating('new'),
        ...needing('new'),
      }),
      patch('fit', { nodeSelector: { chip: 'fast' }, containers: [{ name: 'node' }] }),
      patch('fetch', { nodeSelector: { disk: 'big' } }),
    ];
    const reading = read(
      trainJob({ [field]: patches }),
      runtime([job('fetch'), job('fit', 'trainer', base)]),
    );
    expect(reading.entry.replicaRequirements).toEqual({
      nodeSelector: { os: 'linux', zone: 'b', chip: 'fast' },
      ...tolerating('new'),
      ...needing('new'),
      resources: cpu('2'),
    });
    expect(part(reading, 'fetch').requirements.nodeSelector).toEqual({ disk: 'big' });
  });

  test('suspension, and a size that the operator may ignore, get a caution', () => {
    expect(read(trainJob({ suspend: true }), usual).cautions).toEqual([
      expect.stringContaining('spec.suspend'),
    ]);
    expect(read(trainJob({ trainer }), runtime([job('node', 'trainer')], null)).cautions).toEqual([
      expect.stringContaining('resourcesPerNode'),
    ]);
  });

  test('sparse ones are read', () => {
    const sparse = trainJob({ trainer: {}, runtimePatches: [{ manager: 'a' }] });
    expect(counts(read(sparse, runtime([{ name: 'node', template: {} }])))).toEqual({ main: 1 });
    expect(read(sparse, object(apiVersion, 'ClusterTrainingRuntime', {})).components).toEqual([]);
  });
});
