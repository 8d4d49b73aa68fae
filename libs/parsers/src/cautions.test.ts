import { describe, expect, test } from 'vitest';
import { cpu, followed, object, podSpec, read, template } from '../catalogue/fixtures/read.ts';
import { readWorkload } from './index.ts';

const workload = (kind, pod = {}, spec = {}, divide = undefined) =>
  object(
    'apps/v1',
    kind,
    { replicas: 4, template: { spec: { ...podSpec(), ...pod } }, ...spec },
    divide,
  );

test.each(['Deployment', 'ReplicaSet', 'StatefulSet'])('an ordinary %s has no caution', (kind) => {
  expect(read(workload(kind)).cautions).toEqual([]);
});

test.each([
  ['resourceClaims', [{ name: 'gpu', resourceClaimTemplateName: 'gpu' }]],
  ['nodeName', 'node-1'],
  ['runtimeClassName', 'kata'],
])('%s gets a caution that names it', (field, value) => {
  expect(read(workload('Deployment', { [field]: value })).cautions).toEqual([
    expect.stringContaining(`spec.template.spec.${field}: `),
  ]);
});

test("a StatefulSet's volumes get a caution only while it is divided, and its partition follows", () => {
  const spec = { volumeClaimTemplates: [{}], updateStrategy: { rollingUpdate: { partition: 2 } } };
  const divided = read(workload('StatefulSet', {}, spec));
  expect(divided.cautions).toEqual([expect.stringContaining('spec.volumeClaimTemplates')]);
  expect(followed(divided)).toEqual({ '/spec/updateStrategy/rollingUpdate/partition': 2 });
  expect(read(workload('StatefulSet', {}, spec, 'false'))).toMatchObject({
    cautions: [],
    followers: [],
  });
});

describe('a RuntimeClass', () => {
  const [own, added] = [
    { key: 'own', operator: 'Exists' },
    { key: 'kata', operator: 'Exists' },
  ];
  const kata = {
    ...object('node.k8s.io/v1', 'RuntimeClass'),
    overhead: { podFixed: { cpu: '250m', memory: '160Mi' } },
    scheduling: { nodeSelector: { sandbox: 'yes' }, tolerations: [own, added] },
  };
  const sandboxed = (nodeSelector) =>
    read(workload('Deployment', { runtimeClassName: 'x', nodeSelector, tolerations: [own] }), kata);

  test('adds its overhead and scheduling', () => {
    const { entry, cautions } = sandboxed({ zone: 'a' });
    expect(entry.replicaRequirements).toEqual({
      nodeSelector: { zone: 'a', sandbox: 'yes' },
      tolerations: [own, added],
      resources: { requests: { cpu: '1250m', memory: '160Mi' } },
    });
    expect(cautions).toEqual([]);
  });

  test('that contradicts the pod gets a caution', () => {
    expect(sandboxed({ sandbox: 'no' }).cautions).toEqual([
      expect.stringContaining('disagree on "sandbox"'),
    ]);
  });
});

describe('a WorkloadParser', () => {
  const taught = (spec, parser) =>
    readWorkload(object('example.org/v1', 'Widget', spec), {
      workloadParsers: [
        {
          metadata: { name: 'mine' },
          spec: {
            target: { group: 'example.org', kind: 'Widget' },
            replicas: '/spec/size',
            ...parser,
          },
        },
      ],
    });
  const pods = [
    { name: 'leader', podTemplate: '/spec/leader' },
    { name: 'worker', count: '3', podTemplate: '/spec/worker' },
  ];

  test('of a group carries the largest pod, and says when another needs more', () => {
    const group = (leader) =>
      taught({ size: 2, leader: template(leader), worker: template(cpu('2')) }, { pods });
    expect(group(cpu('4'))).toMatchObject({
      entry: { replicaRequirements: { resources: cpu('4') } },
      component: { requirements: { resources: cpu('10') } },
      cautions: [],
    });
    expect(group({ requests: { memory: '1Gi' } })).toMatchObject({
      entry: { replicaRequirements: { resources: cpu('2') } },
      cautions: ['the inventory carries the worker pod, but the leader pod has more memory'],
    });
  });

  test('declares what follows the count, and cautions with a condition', () => {
    const parser = {
      variables: [{ name: 'isPatched', expression: 'has(spec.patch)' }],
      follow: [
        { path: '/spec/least' },
        { path: '/spec/most' },
        { path: "'/spec/paused'", as: 'Suspend' },
      ],
      cautions: [{ when: 'vars.isPatched', message: 'spec.patch is not read' }],
    };
    const plain = taught({ size: 4, least: 2, most: '50%' }, parser);
    expect([followed(plain), plain.cautions]).toEqual([
      { '/spec/least': 2, '/spec/paused': 'Suspend' },
      [],
    ]);
    expect(taught({ size: 4, patch: {} }, parser).cautions).toEqual(['spec.patch is not read']);
  });
});
