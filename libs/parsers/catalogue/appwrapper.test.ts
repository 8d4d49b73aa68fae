import { expect, test } from 'vitest';
import { object, podSpec, read, template, totalRequests } from './fixtures/read.ts';

const wrapper = (components, more = {}, divide?) =>
  read(object('workload.codeflare.dev/v1beta2', 'AppWrapper', { components, ...more }, divide));
const wrapped = (apiVersion, kind, spec?) => ({ template: object(apiVersion, kind, spec) });
const plain = { replicas: 3, template: template() };
const deployment = wrapped('apps/v1', 'Deployment', plain);
const job = { parallelism: 7, completions: 3, template: template() };

test.each([
  ['v1', 'Pod', podSpec(), '1'],
  ['apps/v1', 'Deployment', plain, '3'],
  ['batch/v1', 'Job', job, '3'],
  ['kubeflow.org/v1', 'PyTorchJob', { pytorchReplicaSpecs: { Worker: plain } }, '3'],
  [
    'jobset.x-k8s.io/v1alpha2',
    'JobSet',
    { replicatedJobs: [{ name: 'a', replicas: 2, template: { spec: job } }] },
    '6',
  ],
  [
    'ray.io/v1',
    'RayCluster',
    {
      headGroupSpec: { template: template() },
      workerGroupSpecs: [{ groupName: 'a', ...plain, numOfHosts: 2 }],
    },
    '7',
  ],
])(
  'a wrapped %s %s is read by its own parser, and never divided',
  (apiVersion, kind, spec, total) => {
    for (const divide of [undefined, 'true']) {
      const reading = wrapper([wrapped(apiVersion, kind, spec)], {}, divide);
      expect(totalRequests(reading).cpu).toBe(total);
      expect(reading.division.divided).toBe(false);
      expect(reading.cautions).toEqual([]);
    }
  },
);

test('the podSets of a known kind are not counted a second time', () => {
  const podSets = [{ replicas: 3, path: 'template.spec.template' }];
  expect(totalRequests(wrapper([{ ...deployment, podSets }])).cpu).toBe('3');
});

test("an unknown kind is read by its podSets, and Kubernetes' kinds without pods add nothing", () => {
  const reading = wrapper([
    {
      ...wrapped('example.org/v1', 'Farm', { groups: [plain, plain] }),
      podSets: [
        { replicas: 2, path: 'template.spec.groups[0].template' },
        { path: 'template.spec.groups[1].template' },
      ],
    },
    deployment,
    wrapped('v1', 'Service', {}),
    wrapped('v1', 'ConfigMap'),
    wrapped('policy/v1', 'PodDisruptionBudget', {}),
    wrapped('rbac.authorization.k8s.io/v1', 'Role'),
  ]);
  expect(totalRequests(reading).cpu).toBe('6');
  expect(reading.cautions).toEqual([]);
});

test('an unknown kind without podSets gets a caution, with a guess where it has a pod template', () => {
  const guessed = wrapper([wrapped('example.org/v1', 'Farm', plain)]);
  expect(totalRequests(guessed).cpu).toBe('3');
  expect(guessed.cautions).toEqual([expect.stringContaining('podSets')]);

  const unread = wrapper([deployment, wrapped('example.org/v1', 'Farm', { groups: [plain] })]);
  expect(totalRequests(unread).cpu).toBe('3');
  expect(unread.cautions).toEqual([expect.stringContaining('not counted')]);
});

test("a wrapped object's cautions are passed on", () => {
  const suspended = wrapped('kubeflow.org/v1', 'TFJob', {
    tfReplicaSpecs: { Worker: plain },
    runPolicy: { suspend: true },
  });
  expect(wrapper([suspended]).cautions).toEqual([expect.stringContaining('runPolicy.suspend')]);
});

test('injected placement and suspension get a caution', () => {
  const cautions = (info) => wrapper([{ ...deployment, podSetInfos: [info] }]).cautions;
  expect(cautions({ nodeSelector: { zone: 'a' } })).toEqual([
    expect.stringContaining('podSetInfos'),
  ]);
  expect(cautions({ labels: { team: 'a' } })).toEqual([]);
  expect(wrapper([deployment], { suspend: true }).cautions).toEqual([
    expect.stringContaining('spec.suspend'),
  ]);
});

test('a sparse AppWrapper is read', () => {
  expect(wrapper([]).components).toEqual([]);
  expect(wrapper([{ template: {}, podSets: [] }]).components).toEqual([]);
});
