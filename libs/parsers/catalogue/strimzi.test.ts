import { expect, test } from 'vitest';
import { read } from './fixtures/read.ts';

const bridge = (spec, version = 'v1') =>
  read({
    apiVersion: `kafka.strimzi.io/${version}`,
    kind: 'KafkaBridge',
    metadata: { name: 'http' },
    spec,
  });
const needs = (reading) => reading.entry.replicaRequirements;
const requests = (reading) => needs(reading).resources.requests;
const asking = (cpu, memory) => ({ requests: { cpu, ...(memory && { memory }) } });

const requiring = (...nodeSelectorTerms) => ({
  nodeAffinity: { requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms } },
});
const rack = { topologyKey: 'example.org/row' };
const inRack = { key: 'example.org/row', operator: 'Exists' };
const onArm = { key: 'arch', operator: 'In', values: ['arm64'] };

test.each(['v1beta2', 'v1'])('an ordinary %s bridge is divided, with no caution', (version) => {
  const reading = bridge({ replicas: 3, resources: asking('400m') }, version);
  expect(reading.entry).toMatchObject({ desiredReplicas: 3, replicaJsonPath: '/spec/replicas' });
  expect(requests(reading)).toEqual({ cpu: '400m' });
  expect(reading.cautions).toEqual([]);
});

test.each([{}, { template: {} }, { template: { pod: { metadata: {} } }, rack: {} }])(
  'a sparse bridge runs one pod anywhere: %j',
  (spec) => {
    const reading = bridge(spec);
    expect(reading.components[0]).toMatchObject({ effectiveReplicas: 1 });
    expect(reading.components[0].requirements).toEqual({ resources: {} });
  },
);

test('placement comes from template.pod', () => {
  const pod = {
    tolerations: [{ operator: 'Exists' }],
    affinity: requiring({ matchExpressions: [onArm] }),
  };
  expect(needs(bridge({ replicas: 1, template: { pod } }))).toEqual({ ...pod, resources: {} });
});

test("a rack adds its label to each of the user's terms, or makes one", () => {
  expect(needs(bridge({ replicas: 1, rack })).affinity).toEqual(
    requiring({ matchExpressions: [inRack] }),
  );
  const matchFields = [{ key: 'metadata.name', operator: 'In', values: ['a'] }];
  const affinity = requiring({ matchExpressions: [onArm] }, { matchFields });
  expect(needs(bridge({ replicas: 1, rack, template: { pod: { affinity } } })).affinity).toEqual(
    requiring({ matchExpressions: [onArm, inRack] }, { matchExpressions: [inRack], matchFields }),
  );
});

test('a rack from an environment variable asks nothing of the node', () => {
  expect(
    needs(bridge({ replicas: 1, rack: { type: 'environment-variable' } })).affinity,
  ).toBeUndefined();
});
