import { expect, test } from 'vitest';
import { cpu, followed, object, podSpec, read, template, totalRequests } from './fixtures/read.ts';

const argo = (kind, spec, divide?) => object('argoproj.io/v1alpha1', kind, spec, divide);
const rollout = (strategy) =>
  read(argo('Rollout', { replicas: 9, template: template(), strategy }));
const workflow = (spec, ...others) => read(argo('Workflow', spec), ...others);
const needs = ({ components }) =>
  Object.fromEntries(components.map(({ name, requirements }) => [name, requirements]));
const container = { resources: cpu('3') };
const work = { name: 'work', container };
const tolerate = (key, operator = 'Exists') => ({ key, operator });

test.each([
  undefined,
  { blueGreen: {} },
  { canary: { maxSurge: 2, steps: [{ setWeight: 20 }, { pause: {} }, { experiment: {} }] } },
  { canary: { replicaProgressThreshold: { type: 'Percent', value: 80 } } },
])('a Rollout with the strategy %j is divided, and nothing follows', (strategy) => {
  const reading = rollout(strategy);
  expect(reading.entry).toMatchObject({ desiredReplicas: 9, replicaJsonPath: '/spec/replicas' });
  expect(totalRequests(reading).cpu).toBe('9');
  expect(reading).toMatchObject({ cautions: [], followers: [] });
});

test('counts in a strategy follow, and those above 0 stay above 0', () => {
  const canary = rollout({
    canary: {
      replicaProgressThreshold: { type: 'Pods', value: 7 },
      steps: [
        { setCanaryScale: { replicas: 0 } },
        { setCanaryScale: { replicas: 3 } },
        { experiment: { templates: [{ name: 'a' }, { name: 'b', replicas: 2 }] } },
      ],
    },
  });
  const preview = rollout({ blueGreen: { previewReplicaCount: 4 } });
  expect(followed(canary)).toEqual({
    '/spec/strategy/canary/replicaProgressThreshold/value': 7,
    '/spec/strategy/canary/steps/1/setCanaryScale/replicas': 3,
    '/spec/strategy/canary/steps/2/experiment/templates/1/replicas': 2,
  });
  expect(followed(preview)).toEqual({ '/spec/strategy/blueGreen/previewReplicaCount': 4 });
  for (const { minimum } of [...canary.followers, ...preview.followers]) expect(minimum).toBe(1);
  expect(followed(rollout({ canary: { minPodsPerReplicaSet: 4 } }))).toEqual({
    '/spec/strategy/canary/minPodsPerReplicaSet': 4,
  });
});

test.each([
  { ...object('v1', 'PodTemplate', undefined), template: template() },
  object('apps/v1', 'Deployment', { template: template() }),
])('workloadRef leads to a $kind', (other) => {
  const workloadRef = { apiVersion: other.apiVersion, kind: other.kind, name: 'x' };
  const referring = argo('Rollout', { replicas: 2, workloadRef });
  expect(read(referring, other).entry.replicaRequirements).toEqual({ resources: cpu('1') });
  expect(read(referring, other).cautions).toEqual([]);
  expect(read(referring).cautions).toEqual([expect.stringContaining(other.kind)]);
});

test('a Workflow reports each template that has a pod, and is never divided', () => {
  const templates = [
    { name: 'graph', dag: {} },
    { name: 'list', steps: [[{ name: 'first', template: 'work' }]] },
    work,
    { name: 'script', script: container, sidecars: podSpec().containers },
    { name: 'set', containerSet: podSpec(), initContainers: podSpec(cpu('2')).containers },
  ];
  const reading = read(argo('Workflow', { parallelism: 3, templates }, 'true'));
  expect(needs(reading)).toEqual({
    work: { resources: cpu('3') },
    script: { resources: cpu('4') },
    set: { resources: cpu('2') },
  });
  expect(totalRequests(reading)?.cpu).toBeUndefined();
  expect(reading).toMatchObject({ division: { divided: false }, cautions: [] });
  expect(workflow({})).toMatchObject({ components: [], cautions: [] });
});

test('templateDefaults lie under each template of the same type', () => {
  const placement = { nodeSelector: { disk: 'ssd' }, tolerations: [tolerate('spot')] };
  const own = { nodeSelector: { arch: 'arm' }, tolerations: [tolerate('edge')] };
  const reading = workflow({
    nodeSelector: { hidden: 'yes' },
    templateDefaults: { ...placement, container },
    templates: [
      { name: 'bare', container: {} },
      { name: 'script', script: {} },
      { name: 'own', ...own, container: { resources: { requests: { memory: '1Gi' } } } },
    ],
  });
  expect(needs(reading)).toEqual({
    bare: { ...placement, resources: cpu('3') },
    script: { ...placement, resources: {} },
    own: {
      nodeSelector: { disk: 'ssd', arch: 'arm' },
      tolerations: [tolerate('edge'), tolerate('spot')],
      resources: { requests: { cpu: '3', memory: '1Gi' } },
    },
  });
  expect(reading.cautions).toEqual([]);
});

test('inline templates are components', () => {
  const step = { name: 'one', inline: { container } };
  const templates = [
    { name: 'graph', dag: { tasks: [step] } },
    { name: 'list', steps: [[step]] },
  ];
  expect(needs(workflow({ templates }))).toEqual({ 'graph.one': container, 'list.one': container });
});

test("placement is the template's, or else its caller's, or else the Workflow's", () => {
  const on = (pool) => ({ nodeSelector: { pool } });
  const tasks = ['own', 'called'].map((name) => ({ name, template: name }));
  const reading = workflow({
    ...on('workflow'),
    templates: [
      { name: 'graph', ...on('caller'), dag: { tasks } },
      { name: 'own', ...on('own'), container },
      { name: 'called', nodeSelector: {}, container },
      work,
    ],
  });
  expect(needs(reading)).toMatchObject({
    own: on('own'),
    called: on('caller'),
    work: on('workflow'),
  });
  expect(reading.cautions).toEqual([]);
});

test("podResources replace the containers'", () => {
  const templates = [work, { name: 'own', container, podResources: cpu('6') }];
  expect(needs(workflow({ podResources: cpu('5'), templates }))).toEqual({
    work: { resources: cpu('5') },
    own: { resources: cpu('6') },
  });
});

test.each([
  ['WorkflowTemplate', undefined],
  ['ClusterWorkflowTemplate', true],
])('workflowTemplateRef leads to a %s', (kind, clusterScope) => {
  const base = argo(kind, { templates: [work], tolerations: [tolerate('spot'), tolerate('edge')] });
  const tolerations = [tolerate('edge', 'Equal')];
  const spec = { workflowTemplateRef: { name: 'x', clusterScope }, tolerations };
  expect(needs(workflow(spec, base))).toEqual({
    work: { ...container, tolerations: [...tolerations, tolerate('spot')] },
  });
  expect(workflow(spec, base).cautions).toEqual([]);
  expect(workflow(spec).cautions).toEqual([expect.stringContaining(kind)]);
});

test('a label that depends on a parameter is left out', () => {
  const nodeSelector = { disk: 'ssd', arch: '{{workflow.parameters.arch}}' };
  const reading = workflow({ nodeSelector, templates: [work] });
  expect(needs(reading).work.nodeSelector).toEqual({ disk: 'ssd' });
  expect(reading.cautions).toEqual([expect.stringContaining('nodeSelector')]);
});

const calling = (step, more = {}) => ({
  name: 'list',
  steps: [[{ name: 'one', ...step }]],
  ...more,
});
const templateRef = { name: 'library', template: 'build' };

test.each([
  ['podSpecPatch', { podSpecPatch: '{"containers": []}' }],
  ['podSpecPatch', { templates: [{ ...work, podSpecPatch: 'containers: []' }] }],
  ['resourceClaims', { resourceClaims: [{ name: 'gpu' }] }],
  ['tolerations', { tolerations: [tolerate('{{workflow.parameters.taint}}')] }],
  ['templateRef', { templates: [calling({ templateRef })] }],
  ['templateRef', { templates: [calling({ hooks: { exit: { templateRef } } })] }],
  ['templateRef', { hooks: { exit: { templateRef } } }],
  ['inline', { templates: [calling({ inline: { dag: {} } })] }],
  ['manifest', { templates: [{ name: 'make', resource: { action: 'create' } }] }],
  [
    'nodeSelector',
    {
      templates: [
        work,
        calling({ template: 'work' }),
        calling({ template: 'work' }, { name: 'other', nodeSelector: { disk: 'ssd' } }),
      ],
    },
  ],
])('a Workflow has a caution that names %s (%#)', (field, spec) => {
  expect(workflow({ templates: [work], ...spec }).cautions).toEqual([
    expect.stringContaining(field),
  ]);
});

test('a Workflow of 300 templates is within the cost limit', () => {
  const names = Array.from({ length: 300 }, (_, at) => `t${at}`);
  const tasks = names.map((name) => ({ name, template: name }));
  const graph = { name: 'graph', nodeSelector: { disk: 'ssd' }, dag: { tasks } };
  const templates = [graph, ...names.map((name) => ({ name, container }))];
  expect(workflow({ templates }).components).toHaveLength(300);
});
