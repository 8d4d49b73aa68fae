import { expect, test } from 'vitest';
import { totalRequests } from '../src/index.ts';
import { read } from './fixtures/read.ts';

const readAs = (kind, spec, annotations) =>
  read({
    apiVersion: `monitoring.coreos.com/${kind === 'PrometheusAgent' ? 'v1alpha1' : 'v1'}`,
    kind,
    metadata: { name: 'watch', annotations },
    spec,
  });
const divide = { 'stocktake.dev/divide': 'true' };
const needs = (reading) => reading.entry.replicaRequirements;
const requests = (reading) => needs(reading).resources.requests;
const asking = (cpu, memory) => ({ requests: { cpu, ...(memory && { memory }) } });
const containing = (...words) => words.map((word) => expect.stringContaining(word));

const MAIN = {
  Prometheus: 'prometheus',
  PrometheusAgent: 'prometheus',
  Alertmanager: 'alertmanager',
  ThanosRuler: 'thanos-ruler',
};
const KINDS = Object.keys(MAIN);

test.each(KINDS)('an ordinary or sparse %s has no caution', (kind) => {
  for (const spec of [
    { replicas: 3, resources: asking('1') },
    {},
    {
      replicas: 2,
      resources: {},
      containers: [],
      initContainers: [],
      storage: {},
      podMetadata: {},
    },
  ]) {
    expect(readAs(kind, spec).cautions).toEqual([]);
  }
});

test.each(['Prometheus', 'PrometheusAgent', 'ThanosRuler'])(
  '%s is divided by its replicas',
  (kind) => {
    expect(readAs(kind, { replicas: 3 }).entry).toMatchObject({
      desiredReplicas: 3,
      replicaJsonPath: '/spec/replicas',
    });
    expect(readAs(kind, { replicas: 0 }).entry.desiredReplicas).toBe(0);
  },
);

test.each(['Prometheus', 'PrometheusAgent'])(
  "%s's shards multiply its pods, and are never divided",
  (kind) => {
    const cpu = (shards) =>
      totalRequests(readAs(kind, { replicas: 3, shards, resources: asking('1') })).cpu;
    expect([cpu(2), cpu(1), cpu(0)]).toEqual(['6060m', '3030m', '3030m']);
    expect(readAs(kind, { shards: 5 }).division.reason).toBe('CountAbsent');
  },
);

test.each(KINDS)("%s's containers patch the operator's by name", (kind) => {
  const reading = readAs(kind, {
    resources: asking('500m', '300Mi'),
    containers: [
      { name: MAIN[kind], resources: asking('3') },
      { name: 'config-reloader', resources: asking('2m', '30Mi') },
      { name: 'proxy', resources: asking('100m', '7Mi') },
    ],
  });
  expect(requests(reading)).toEqual({ cpu: '3102m', memory: '337Mi' });
});

test('a patch that sets only limits leaves the requests of config-reloader', () => {
  const containers = [{ name: 'config-reloader', resources: { limits: { cpu: '1' } } }];
  expect(requests(readAs('Prometheus', { containers }))).toEqual({ cpu: '10m', memory: '50Mi' });
});

test('init-config-reloader sets a floor until it too is patched', () => {
  const resources = asking('1m', '5Mi');
  const containers = [{ name: 'config-reloader', resources }];
  const initContainers = [{ name: 'init-config-reloader', resources }];
  expect(requests(readAs('Prometheus', { containers }))).toEqual({ cpu: '10m', memory: '50Mi' });
  expect(requests(readAs('Prometheus', { containers, initContainers }))).toEqual(
    resources.requests,
  );
  expect(requests(readAs('ThanosRuler', { containers })).cpu).toBe('1m');
});

test('the Thanos sidecar counts, and can be patched', () => {
  const spec = { resources: asking('2', '100Mi'), thanos: { resources: asking('250m', '400Mi') } };
  expect(requests(readAs('Prometheus', spec))).toEqual({ cpu: '2260m', memory: '550Mi' });
  const containers = [{ name: 'thanos-sidecar', resources: asking('50m') }];
  expect(requests(readAs('Prometheus', { ...spec, containers }))).toEqual({
    cpu: '2060m',
    memory: '550Mi',
  });
  expect(requests(readAs('Prometheus', { thanos: {} })).cpu).toBe('10m');
});

test.each(['Alertmanager', 'ThanosRuler'])(
  '%s asks for 200Mi unless it states a request',
  (kind) => {
    const memory = (spec) => requests(readAs(kind, spec)).memory;
    expect(memory({ resources: { limits: { memory: '1Gi' } } })).toBe('250Mi');
    expect(memory({ containers: [{ name: MAIN[kind], resources: asking('1', '600Mi') }] })).toBe(
      '650Mi',
    );
  },
);

test.each(KINDS)('%s keeps its placement', (kind) => {
  const placement = { nodeSelector: { pool: 'ops' }, tolerations: [{ operator: 'Exists' }] };
  expect(needs(readAs(kind, placement))).toMatchObject(placement);
});

test('Alertmanager is kept whole unless annotated', () => {
  const spec = { replicas: 3, resources: asking('1') };
  expect(readAs('Alertmanager', spec).division.reason).toBe('KeptWhole');
  expect(totalRequests(readAs('Alertmanager', spec)).cpu).toBe('3030m');
  const forced = readAs('Alertmanager', spec, divide);
  expect(forced.entry.desiredReplicas).toBe(3);
  expect(forced.cautions).toEqual(containing('forceEnableClusterMode'));
  expect(
    readAs('Alertmanager', { ...spec, forceEnableClusterMode: true }, divide).cautions,
  ).toEqual([]);
});

test('an agent on every node has no count', () => {
  const reading = readAs('PrometheusAgent', { mode: 'DaemonSet', resources: asking('1') }, divide);
  expect(reading.division.reason).toBe('NoCount');
  expect(requests(reading).cpu).toBe('1010m');
});

test.each([
  ['spec.paused', { paused: true }],
  ['spec.storage', { storage: { volumeClaimTemplate: {} } }],
])('%s is a caution only when divided', (field, spec) => {
  expect(readAs('Prometheus', { replicas: 2, ...spec }).cautions).toEqual(containing(field));
  expect(readAs('Prometheus', spec).cautions).toEqual([]);
});

test('sharding by zone is a caution', () => {
  expect(readAs('Prometheus', { shardingStrategy: { mode: 'Topology' } }).cautions).toEqual(
    containing('spec.shardingStrategy'),
  );
});
