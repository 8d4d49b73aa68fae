import { expect, test } from 'vitest';
import { cpu, followed, object, podSpec, read, totalRequests } from './fixtures/read.ts';

const model = { modelFormat: { name: 'sklearn' }, storageUri: 's3://bucket/trees' };
const DIVIDE = { 'stocktake.dev/divide': 'true' };
const mode = (name) => ({ 'serving.kserve.io/deploymentMode': name });

const service = (spec, annotations = {}) => ({
  ...object('serving.kserve.io/v1beta1', 'InferenceService', spec),
  metadata: { name: 'x', annotations },
});
const runtime = (kind, spec) => ({
  ...object('serving.kserve.io/v1alpha1', kind, spec),
  metadata: { name: 'ours' },
});
const requests = (predictor, annotations?) =>
  read(service({ predictor }, annotations)).entry.replicaRequirements.resources.requests;

test('an ordinary service has the size of a shipped runtime, and no caution', () => {
  const reading = read(service({ predictor: { model } }));
  expect(reading.division.reason).toBe('KeptWhole');
  expect(totalRequests(reading)).toEqual({ cpu: '1', memory: '2Gi' });
  expect(reading.cautions).toEqual([]);
});

test('the annotation divides the predictor', () => {
  const spec = {
    predictor: { minReplicas: 3, model: { resources: cpu('1') } },
    transformer: podSpec(),
  };
  expect(read(service(spec)).division.divided).toBe(false);
  const reading = read(service(spec, DIVIDE));
  expect(totalRequests(reading).cpu).toBe('4');
  expect(reading.entry).toMatchObject({
    desiredReplicas: 3,
    replicaJsonPath: '/spec/predictor/minReplicas',
  });
});

test("the webhook's requests come before a limit, in the first container only", () => {
  const resources = { limits: { cpu: '4', memory: '16Gi' } };
  expect(requests({ containers: [{ resources }] })).toEqual({ cpu: '1', memory: '2Gi' });
  const containers = [{ name: 'kserve-container' }, { name: 'cache', resources }];
  expect(requests({ containers })).toEqual({ cpu: '5', memory: '18Gi' });
});

test('transformers and explainers get the same defaults', () => {
  const spec = { predictor: { model }, transformer: { containers: [{}] }, explainer: { art: {} } };
  expect(totalRequests(read(service(spec)))).toEqual({ cpu: '3', memory: '6Gi' });
});

test('a framework key is laid over the shipped runtime', () => {
  const xgboost = { storageUri: 'gs://bucket/a', resources: cpu('300m') };
  expect(requests({ xgboost })).toEqual({ cpu: '300m', memory: '2Gi' });
});

test.each(['ServingRuntime', 'ClusterServingRuntime'])('a %s is merged by name', (kind) => {
  const ours = runtime(kind, {
    nodeSelector: { pool: 'gpu', zone: 'a' },
    tolerations: [{ key: 'gpu', operator: 'Exists' }],
    containers: [
      { name: 'kserve-container', resources: { requests: { cpu: '2', memory: '8Gi' } } },
      { name: 'transformer-container', resources: cpu('500m') },
      { name: 'metrics', resources: cpu('10m') },
    ],
  });
  const predictor = {
    model: { ...model, runtime: 'ours', resources: cpu('3') },
    containers: [{ name: 'transformer-container', resources: cpu('200m') }],
    nodeSelector: { zone: 'b' },
  };
  const reading = read(service({ predictor }), ours);
  expect(reading.entry.replicaRequirements).toMatchObject({
    nodeSelector: { pool: 'gpu', zone: 'b' },
    tolerations: ours.spec.tolerations,
    resources: { requests: { cpu: '3210m', memory: '8Gi' } },
  });
  expect(reading.cautions).toEqual([]);
});

test('a runtime with no Manifest is a caution, and is not guessed at', () => {
  const reading = read(service({ predictor: { model: { ...model, runtime: 'ours' } } }));
  expect(reading.cautions).toEqual([expect.stringContaining('ours')]);
  // Only the storage initializer is left.
  expect(totalRequests(reading)).toEqual({ cpu: '100m', memory: '100Mi' });
});

test.each([
  ['a logger', { model, logger: {} }, '1100m'],
  ['a logger and a batcher', { model, logger: {}, batcher: {} }, '1100m'],
  ['no model to load', { model: { modelFormat: { name: 'sklearn' } } }, '1100m'],
  ['a model from Hugging Face', { model: { modelFormat: { name: 'huggingface' } } }, '1'],
])('the agent, with %s', (_, predictor, expected) => {
  expect(requests(predictor).cpu).toBe(expected);
});

test('Knative adds queue-proxy', () => {
  expect(requests({ model }, mode('Serverless')).cpu).toBe('1025m');
  expect(requests({ model }, mode('Standard')).cpu).toBe('1');
});

test.each([
  [0, {}, 0],
  [0, mode('RawDeployment'), 1],
  [0, { ...mode('Standard'), 'serving.kserve.io/autoscalerClass': 'keda' }, 0],
])('a floor of %i with %j runs %i', (minReplicas, annotations, expected) => {
  const { components } = read(service({ predictor: { model, minReplicas } }, annotations));
  expect(components[0].effectiveReplicas).toBe(expected);
});

test('a ceiling follows the floor, and never becomes the 0 that means none', () => {
  const divided = (maxReplicas) =>
    read(service({ predictor: { model, minReplicas: 2, maxReplicas } }, DIVIDE));
  expect(followed(divided(6))).toEqual({ '/spec/predictor/maxReplicas': 6 });
  expect(divided(6).followers[0].minimum).toBe(1);
  expect(divided(6).cautions).toEqual([]);
  expect(followed(divided(0))).toEqual({});
});

test.each([
  ['workerSpec', { workerSpec: {} }, {}],
  ['canaryTrafficPercent', { canaryTrafficPercent: 10 }, {}],
  ['podmetric', { autoScaling: { metrics: [{ podmetric: {} }] } }, {}],
  ['serving.kserve.io/stop', {}, { 'serving.kserve.io/stop': 'True' }],
  ['ModelMesh', {}, mode('ModelMesh')],
  ['autoscalerClass', {}, { ...mode('Standard'), 'serving.kserve.io/autoscalerClass': 'external' }],
  [
    'queue.sidecar',
    {},
    { ...mode('Knative'), 'queue.sidecar.serving.knative.dev/cpu-resource-request': '1' },
  ],
  ['read as 1', { minReplicas: 2 }, { ...mode('Standard'), ...DIVIDE }],
  ['maxReplicas', { minReplicas: 0, maxReplicas: 3 }, DIVIDE],
])('a caution names %s', (word, fields, annotations) => {
  expect(read(service({ predictor: { model, ...fields } }, annotations)).cautions).toEqual([
    expect.stringContaining(word),
  ]);
});

test("a canary's own floor is a further caution once divided", () => {
  const spec = {
    predictor: { model, minReplicas: 4 },
    canary: [{ trafficPercent: 20, predictor: { name: 'next', model, minReplicas: 2 } }],
  };
  expect(read(service(spec)).cautions).toEqual([expect.stringContaining('spec.canary')]);
  expect(read(service(spec, DIVIDE)).cautions).toHaveLength(2);
});

test('empty components are read', () => {
  expect(read(service({ predictor: {}, explainer: {} })).components).toHaveLength(2);
});

test('a retired version gets a bare entry', () => {
  const spec = { default: { predictor: { sklearn: {} } } };
  expect(read(object('serving.kserve.io/v1alpha2', 'InferenceService', spec)).entry).toEqual({
    replicaRequirements: { resources: {} },
  });
});
