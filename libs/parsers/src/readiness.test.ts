import { expect, test } from 'vitest';
import { checkParser, defineParser, ParserRegistry, readWorkload } from './index.ts';

const template = { spec: { containers: [{ name: 'main' }] } };
const POD = { replicas: 3, template };

function readyOf(type, spec, status, options?) {
  const [apiVersion, kind] = type.split(' ');
  return readWorkload(
    { apiVersion, kind, metadata: { name: 'x' }, spec },
    options,
  ).component.readyIn?.(status);
}

const shards = (...counts) => ({
  availableReplicas: 9,
  shardStatuses: counts.map((availableReplicas) => ({ availableReplicas })),
});
const jobs = { replicatedJobs: [{ name: 'work', replicas: 3, template: { spec: { template } } }] };

test.each([
  ['apps/v1 Deployment', POD, { readyReplicas: 2 }, 2],
  ['apps/v1 Deployment', POD, { observedGeneration: 1, replicas: 3 }, 0],
  ['apps/v1 Deployment', POD, {}, undefined],
  ['apps/v1 StatefulSet', POD, { readyReplicas: 'many' }, undefined],
  ['v1 ReplicationController', POD, { readyReplicas: 2 }, 2],
  ['batch/v1 Job', { parallelism: 3, template }, { active: 3, ready: 2 }, 2],
  ['argoproj.io/v1alpha1 Rollout', POD, { observedGeneration: '1' }, 0],
  [
    'agones.dev/v1 Fleet',
    { replicas: 6, template: { spec: { template } } },
    { readyReplicas: 1, reservedReplicas: 2, allocatedReplicas: 3 },
    6,
  ],
  ['postgresql.cnpg.io/v1 Cluster', { instances: 3 }, { instances: 3, readyInstances: 2 }, 2],
  ['postgresql.cnpg.io/v1 Pooler', { instances: 3 }, { instances: 3 }, undefined],
  ['kibana.k8s.elastic.co/v1 Kibana', { count: 3 }, { count: 3, availableNodes: 2 }, 2],
  ['apps.kruise.io/v1alpha1 CloneSet', POD, { readyReplicas: 2 }, 2],
  [
    'opentelemetry.io/v1beta1 OpenTelemetryCollector',
    { replicas: 3 },
    { scale: { statusReplicas: '2/3' } },
    2,
  ],
  ['opentelemetry.io/v1beta1 OpenTelemetryCollector', { replicas: 3 }, { version: '1' }, undefined],
  ['monitoring.coreos.com/v1 Prometheus', { replicas: 3, shards: 2 }, shards(3, 2), 2],
  ['monitoring.coreos.com/v1 Prometheus', { replicas: 3, shards: 2 }, shards(3), 0],
  ['monitoring.coreos.com/v1 ThanosRuler', { replicas: 3 }, { availableReplicas: 2 }, 2],
  [
    'jobset.x-k8s.io/v1alpha2 JobSet',
    jobs,
    {
      replicatedJobsStatus: [
        { name: 'other', ready: 9, succeeded: 0 },
        { name: 'work', ready: 1, succeeded: 1 },
      ],
    },
    2,
  ],
  ['jobset.x-k8s.io/v1alpha2 JobSet', jobs, { restarts: 0 }, undefined],
  [
    'stocktake.dev/v1alpha1 App',
    { deployment: { replicas: 3 } },
    { deployment: { readyReplicas: 2 } },
    2,
  ],
  ['example.com/v1alpha1 Foo', { replicas: 3 }, { availableReplicas: 2 }, 2],
])('%s %j with the status %j has %s ready', (type, spec, status, expected) => {
  expect(readyOf(type, spec, status)).toBe(expected);
});

test('a plugin names the field', () => {
  const parse = () => ({
    replicas: 3,
    replicaPointer: '/spec/replicas',
    readyPointer: '/status/up',
  });
  const registry = new ParserRegistry([
    defineParser({ name: 'cache', kind: { group: 'example.org', kind: 'Cache' }, parse }),
  ]);
  expect(readyOf('example.org/v1 Cache', POD, { up: 2 }, { registry })).toBe(2);
});

test('an expression that gives no number does not compile', () => {
  const spec = { target: { group: '', kind: 'X' }, replicas: '/spec/n', readyReplicas: "'two'" };
  expect(checkParser({ spec })[0].message).toMatch(/^spec.readyReplicas: .*make it give int/);
});
