import { describe, expect, test } from 'vitest';
import { cpu, followed, object, read, template, totalRequests } from './fixtures/read.ts';

const size = { requests: { cpu: '2', memory: '1Gi' } };
const cluster = (group = {}, more = {}) => ({
  headGroupSpec: { template: template() },
  workerGroupSpecs: [{ groupName: 'pool', replicas: 3, template: template(size), ...group }],
  ...more,
});
const rayJob = (spec) => read(object('ray.io/v1', 'RayJob', spec));
const part = ({ components }, name) => components.find((component) => component.name === name);
const requests = (reading, name) => part(reading, name).pods[0].requirements.resources.requests;
const names = ({ components }) => components.map(({ name }) => name);

describe.each([
  ['RayCluster', '/spec', (spec) => spec, '13'],
  ['RayJob', '/spec/rayClusterSpec', (rayClusterSpec) => ({ rayClusterSpec }), '13500m'],
  ['RayService', '/spec/rayClusterConfig', (rayClusterConfig) => ({ rayClusterConfig }), '13'],
])('%s', (kind, root, wrap, total) => {
  const ray = (spec, divide?) => read(object('ray.io/v1', kind, wrap(spec), divide));
  const group = `${root}/workerGroupSpecs/0`;

  test('an ordinary one is kept whole, with every host counted and no caution', () => {
    const reading = ray(cluster({ numOfHosts: 2 }));
    expect(reading.division.divided).toBe(false);
    expect(totalRequests(reading).cpu).toBe(total);
    expect(reading.cautions).toEqual([]);
  });

  test.each(['pool', 'true'])('the bounds follow a split that %s asks for', (divide) => {
    const reading = ray(cluster({ minReplicas: 3, maxReplicas: 7 }), divide);
    expect(reading.entry).toMatchObject({
      desiredReplicas: 3,
      replicaJsonPath: `${group}/replicas`,
    });
    expect(followed(reading)).toEqual({ [`${group}/minReplicas`]: 3, [`${group}/maxReplicas`]: 7 });
    expect(reading.cautions).toEqual([]);
  });

  test.each([
    [{ minReplicas: 5 }, 5],
    [{ maxReplicas: 2 }, 2],
    [{ suspend: true, minReplicas: 1 }, 0],
  ])('a group with %j runs %i and is not divided', (fields, count) => {
    const reading = ray(cluster(fields), 'pool');
    expect(part(reading, 'pool').effectiveReplicas).toBe(count);
    expect(reading.division.reason).toBe('CountOverridden');
  });

  test('the autoscaler runs in the head, and its options replace its whole size', () => {
    const head = (more) => requests(ray(cluster({}, more)), 'head');
    const autoscalerOptions = { resources: cpu('3') };
    expect(head({ enableInTreeAutoscaling: true })).toEqual({ cpu: '1500m', memory: '512Mi' });
    expect(head({ enableInTreeAutoscaling: true, autoscalerOptions })).toEqual({ cpu: '4' });
    expect(head({ autoscalerOptions })).toEqual({ cpu: '1' });
  });

  test('a split gets a caution where the autoscaler has room to undo it', () => {
    const cautions = (bounds, divide?) =>
      ray(cluster(bounds, { enableInTreeAutoscaling: true }), divide).cautions;
    expect(cautions({}, 'pool')).toEqual([expect.stringContaining('enableInTreeAutoscaling')]);
    expect(cautions({ minReplicas: 3, maxReplicas: 3 }, 'pool')).toEqual([]);
    expect(cautions({})).toEqual([]);
  });

  test('the history collector runs in every pod', () => {
    const reading = ray(cluster({}, { historyServerOptions: { collectorOptions: {} } }));
    expect(requests(reading, 'head')).toEqual({ cpu: '1050m', memory: '64Mi' });
    expect(requests(reading, 'pool')).toEqual({ cpu: '2050m', memory: '1088Mi' });
  });

  test("the operator's init containers set the least that a pod requests", () => {
    const reading = ray(
      cluster({ template: template(cpu('100m')) }, { tlsOptions: { enabled: true } }),
    );
    expect(requests(reading, 'head')).toEqual({ cpu: '1', memory: '64Mi' });
    expect(part(reading, 'pool').requirements.resources).toEqual({
      requests: { cpu: '200m', memory: '256Mi' },
    });
  });

  test('a suspended one says so', () => {
    const reading = read(object('ray.io/v1', kind, { ...wrap(cluster()), suspend: true }));
    expect(reading.cautions).toEqual([expect.stringContaining('spec.suspend')]);
  });

  test('a sparse one is read', () => {
    const reading = ray({
      enableInTreeAutoscaling: true,
      autoscalerOptions: {},
      historyServerOptions: {},
      headGroupSpec: { template: {} },
      workerGroupSpecs: [{ groupName: 'pool', template: {} }],
    });
    expect(part(reading, 'pool').effectiveReplicas).toBe(0);
  });
});

describe("a RayJob's submitter", () => {
  const rayClusterSpec = cluster();
  const submitterPodTemplate = template(cpu('3'));

  test('is a pod of the default size, or of its template', () => {
    expect(requests(rayJob({ rayClusterSpec }), 'submitter')).toEqual({
      cpu: '500m',
      memory: '200Mi',
    });
    expect(requests(rayJob({ rayClusterSpec, submitterPodTemplate }), 'submitter')).toEqual({
      cpu: '3',
    });
  });

  test('joins the head in SidecarMode', () => {
    const reading = rayJob({ rayClusterSpec, submissionMode: 'SidecarMode' });
    expect(names(reading)).toEqual(['head', 'pool']);
    expect(requests(reading, 'head')).toEqual({ cpu: '1500m', memory: '200Mi' });
  });

  test.each(['HTTPMode', 'InteractiveMode'])('does not run in %s', (submissionMode) => {
    expect(names(rayJob({ rayClusterSpec, submitterPodTemplate, submissionMode }))).toEqual([
      'head',
      'pool',
    ]);
  });

  test('is all that runs when clusterSelector names a cluster', () => {
    const clusterSelector = { 'ray.io/cluster': 'shared' };
    expect(names(rayJob({ clusterSelector }))).toEqual(['submitter']);
    expect(names(rayJob({ clusterSelector, rayClusterSpec }))).toEqual(['submitter']);
  });

  test('does not take the place of a lone head in the inventory', () => {
    const { entry } = rayJob({ rayClusterSpec: { headGroupSpec: { template: template(size) } } });
    expect(entry.replicaRequirements.resources).toEqual(size);
  });
});
