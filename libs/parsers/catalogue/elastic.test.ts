import { describe, expect, test } from 'vitest';
import { read } from './fixtures/read.ts';

const reader =
  (group, kind) =>
  (spec, version = 'v1') =>
    read({
      apiVersion: `${group}.k8s.elastic.co/${version}`,
      kind,
      metadata: { name: 'logs' },
      spec,
    });
const kibana = reader('kibana', 'Kibana');
const apm = reader('apm', 'ApmServer');
const needs = (reading) => reading.entry.replicaRequirements;
const requests = (reading) => needs(reading).resources.requests;
const asking = (cpu, memory) => ({ requests: { cpu, ...(memory && { memory }) } });
const containing = (...words) => words.map((word) => expect.stringContaining(word));

const withPod = (spec) => ({ count: 2, podTemplate: { spec } });

describe.each([
  ['kibana', kibana, { cpu: '100m', memory: '2Gi' }],
  ['apm-server', apm, { memory: '512Mi' }],
])('%s', (name, readAs, defaults) => {
  const sized = (resources) => withPod({ containers: [{ name, resources }] });

  test.each(['v1', 'v1beta1'])('an ordinary %s object is divided, with no caution', (version) => {
    const reading = readAs({ count: 3, elasticsearchRef: { name: 'store' } }, version);
    expect(reading.entry).toMatchObject({ desiredReplicas: 3, replicaJsonPath: '/spec/count' });
    expect(reading.cautions).toEqual([]);
  });

  test('an absent count runs nothing', () => {
    expect(readAs({}).components[0].effectiveReplicas).toBe(0);
    expect(readAs({}).division.divided).toBe(false);
  });

  test('a sparse object gets the defaults', () => {
    for (const spec of [
      { count: 1 },
      { count: 1, podTemplate: {}, config: {}, resources: { requests: {} } },
      withPod({ containers: [], initContainers: [] }),
      sized({}),
    ]) {
      expect(requests(readAs(spec))).toEqual(defaults);
    }
  });

  test('any stated resources turn the default off', () => {
    const initMemory = name === 'kibana' ? '50Mi' : undefined;
    expect(requests(readAs(sized(asking('3'))))).toEqual({ cpu: '3', memory: initMemory });
    expect(requests(readAs({ count: 1, resources: asking('3') }))).toEqual({
      cpu: '3',
      memory: initMemory,
    });
    expect(requests(readAs(sized({ limits: {} })))?.memory).toBe(initMemory);
  });

  test("spec.resources is laid over the template's", () => {
    expect(requests(readAs({ ...sized(asking('1', '3Gi')), resources: asking('2') }))).toEqual({
      cpu: '2',
      memory: '3Gi',
    });
  });

  test('another container adds to the default, and placement is kept', () => {
    const reading = readAs(
      withPod({
        containers: [{ name: 'proxy', resources: asking('1') }],
        nodeSelector: { pool: 'ui' },
      }),
    );
    expect(requests(reading)).toEqual({ cpu: '1', memory: defaults.memory });
    expect(needs(reading).nodeSelector).toEqual({ pool: 'ui' });
  });

  test('secure settings add an init container', () => {
    const spec = { ...sized(asking('10m', '64Mi')), secureSettings: [{ secretName: 'keys' }] };
    expect(requests(readAs(spec))).toEqual({ cpu: '100m', memory: '128Mi' });
  });

  test("a sidecar with no resources takes the main container's", () => {
    const spec = withPod({
      containers: [{ name, resources: asking('1', '1Gi') }],
      initContainers: [{ name: 'ship', restartPolicy: 'Always' }],
    });
    expect(requests(readAs(spec))).toEqual({ cpu: '2', memory: '2Gi' });
  });
});

test("the user's resources replace those of Kibana's init container", () => {
  const init = (resources) =>
    requests(kibana(withPod({ initContainers: [{ name: 'elastic-internal-init', resources }] })))
      .cpu;
  expect([init(asking('20m')), init({})]).toEqual(['20m', '100m']);
});

test('a Kibana on an outside Elasticsearch needs an encryption key of its own', () => {
  const cautions = (spec) => kibana({ count: 2, ...spec }).cautions;
  const config = { elasticsearch: { hosts: ['https://search.example.org'] } };
  expect(cautions({ config })).toEqual(containing('encryptionKey'));
  expect(cautions({ elasticsearchRef: { secretName: 'outside' } })).toEqual(
    containing('encryptionKey'),
  );
  expect(
    cautions({
      config: { ...config, 'xpack.encryptedSavedObjects': { encryptionKey: 'made-up' } },
    }),
  ).toEqual([]);
  expect(cautions({ config, secureSettings: [{ secretName: 'keys' }] })).toEqual([]);
});
