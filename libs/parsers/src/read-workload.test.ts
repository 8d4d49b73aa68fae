import { describe, expect, test } from 'vitest';
import {
  checkParser,
  defineParser,
  ParserRegistry,
  podRequirements,
  readWorkload,
  summarizeCrd,
} from './index.ts';

const cpu = (amount) => ({ requests: { cpu: amount } });
const template = (amount = '100m') => ({
  spec: { containers: [{ name: 'main', resources: cpu(amount) }] },
});
const object = (apiVersion, kind, spec, annotations) => ({
  apiVersion,
  kind,
  metadata: { name: 'x', annotations },
  spec,
});
const widget = (spec, annotations) => object('example.org/v1', 'Widget', spec, annotations);
const parser = (spec, target = { group: 'example.org', kind: 'Widget' }) => ({
  metadata: { name: 'mine' },
  spec: { target, ...spec },
});
const read = (workload, spec) => readWorkload(workload, { workloadParsers: [parser(spec)] });

test('an init container after a sidecar needs both', () => {
  const initContainers = [
    { restartPolicy: 'Always', resources: cpu('100m') },
    { resources: cpu('200m') },
  ];
  expect(podRequirements({ ...template().spec, initContainers }).resources).toEqual(cpu('300m'));
});

test.each(['apps/v1', 'apps/v1beta1', 'apps/v1beta2', 'extensions/v1beta1'])(
  'a Deployment of %s is divided',
  (apiVersion) => {
    expect(
      readWorkload(object(apiVersion, 'Deployment', { replicas: 2, template: template() })).entry
        .desiredReplicas,
    ).toBe(2);
  },
);

describe('precedence', () => {
  const kind = { group: 'apps', kind: 'Deployment' };
  const deployment = object('apps/v1', 'Deployment', { replicas: 2, template: template() });
  const workloadParsers = [parser({ replicas: '/spec/replicas' }, kind)];
  const plugin = (result) =>
    new ParserRegistry([defineParser({ name: 'code', kind, parse: () => result })]);

  test('is a plugin, a WorkloadParser, and then the built-in parser', () => {
    const origins = [{ registry: plugin({}), workloadParsers }, { workloadParsers }, {}].map(
      (options) => readWorkload(deployment, options).parser.origin,
    );
    expect(origins).toEqual(['plugin', 'WorkloadParser', 'built-in']);
  });

  test("does not let a plugin's pointer miss the count", () => {
    const { entry } = readWorkload(deployment, {
      registry: plugin({ replicas: 2, replicaPointer: '/spec/replica' }),
    });
    expect(entry.desiredReplicas).toBeUndefined();
  });
});

describe('what gets divided', () => {
  const components = [{ forEach: '/spec/roles', replicas: '/count', podTemplate: '/pods' }];
  const roles = { 'a/b': { count: 2, pods: template('1') }, c: { count: 5, pods: template('2') } };
  const withWish = (wish) =>
    read(widget({ roles }, { 'stocktake.dev/divide': wish }), { components });

  test('several components are kept whole, unless one is named', () => {
    expect(read(widget({ roles }), { components }).division.reason).toBe('SeveralComponents');
    expect(withWish('a/b').entry).toEqual({
      desiredReplicas: 2,
      replicaJsonPath: '/spec/roles/a~1b/count',
      replicaRequirements: { resources: cpu('1') },
    });
  });

  test('an annotation that is unclear lists the components', () => {
    expect(() => withWish('true')).toThrow(/one of: a\/b, c/);
    expect(() => withWish('d')).toThrow(/names no component/);
  });

  test('"false" opts out, and an absent count stays absent', () => {
    const spec = { replicas: '/spec/size', defaultReplicas: 1, podTemplate: '/spec/pods' };
    for (const workload of [
      widget({ size: 2, pods: template() }, { 'stocktake.dev/divide': 'false' }),
      widget({ pods: template() }),
    ]) {
      const { desiredReplicas, replicaRequirements } = read(workload, spec).entry;
      expect([desiredReplicas, replicaRequirements]).toEqual([
        undefined,
        { resources: cpu('100m') },
      ]);
    }
  });
});

describe('expressions', () => {
  test.each([
    [{ podTemplate: 'spec.a +\n* 1' }, /podTemplate: .*line 2, column 1/],
    [{ podTemplate: 'sepc.template' }, /sepc/],
    [{ replicas: 'spec.replicas' }, /replicas: write a JSON Pointer/],
    [{ resources: '"text"' }, /gives string/],
    [{ podTemplate: '/a', podSpec: '/b' }, /keep one/],
    [{}, /reads nothing/],
    [{ resources: `${'('.repeat(100)}spec${')'.repeat(100)}` }, /maxDepth/],
    [{ resources: `dyn([${Array(600).fill('-spec').join()}])` }, /maxAstNodes/],
  ])('%#: a parser that cannot compile says where', (spec, message) => {
    expect(checkParser(parser(spec))[0].message).toMatch(message);
  });

  const doubling = (seed, step) =>
    `cel.bind(a, ${seed}, ${`cel.bind(a, ${step}, `.repeat(20)}a${')'.repeat(21)}`;
  test.each([
    ['nested loops', 'dyn(spec.n.map(a, spec.n.map(b, spec.n.map(c, spec.n.map(d, 1)))))'],
    [
      'an error that || would swallow',
      'spec.n.all(a, spec.n.all(b, spec.n.all(c, spec.n.all(d, true)))) || true ? {} : {}',
    ],
    ['doubling text', `dyn(${doubling("'ab'", 'a + a + a')})`],
    ['doubling lists', `dyn(${doubling('dyn([1])', 'dyn([a, a, a, a])')})`],
  ])('the budget stops %s', (_name, resources) => {
    expect(() => read(widget({ n: [...Array(200).keys()] }), { resources })).toThrow(
      /it (costs more than|handles).*WorkloadParser mine, spec\.resources/,
    );
  });

  test('a pattern that would backtrack for ever is answered', () => {
    const spec = {
      replicas: '/spec/size',
      keepWhole: [{ when: "spec.text.matches('^(a+)+$')", reason: 'it matches' }],
    };
    expect(
      ['!', ''].map(
        (end) => read(widget({ size: 1, text: 'a'.repeat(60) + end }), spec).division.divided,
      ),
    ).toEqual([true, false]);
  });

  test('metering keeps the meaning of an expression', () => {
    const effectiveReplicas = String.raw`(1 + 2) * -(3 - 5) - (4 - 1) + int(5.0 / 2.0) + size('a\'\n') + (!(true && false) ? 10 % 4 : 0)`;
    expect(read(widget({}), { effectiveReplicas }).component.effectiveReplicas).toBe(10);
  });

  test.each([
    [{ podTemplate: '/spec/tempalte' }, /spec\.tempalte: the pod template is missing/],
    [{ resources: 'spec.size' }, /expected a map, found 3/],
    [{ resources: "{'requests': {'memory': jvmMebibytes('lots', 'm')}}" }, /no JVM memory size/],
    [{ resources: 'spec.pods.resources' }, /^spec\.pods: it is missing; add it/],
    [{ effectiveReplicas: 'size(spec.size)' }, /^spec\.size: the parser cannot use 3 here/],
  ])('%#: a wrong value is an error, not an empty result', (spec, message) => {
    expect(() => read(widget({ size: 3 }), spec)).toThrow(message);
  });
});

describe('inference', () => {
  const scale = { specReplicasPath: '.spec.replicas' };
  const infer = (
    spec,
    version = { subresources: { scale } },
    annotations = undefined,
    options = { divideInferred: true },
  ) =>
    readWorkload(widget(spec, annotations), {
      ...options,
      crd: () => summarizeCrd({ spec: { versions: [{ name: 'v1', ...version }] } }),
    });

  describe('is no evidence that replicas are independent', () => {
    const quorum = { replicas: 3, template: template() };
    const guess = (annotations, options = {}) => infer(quorum, undefined, annotations, options);

    test('so it reports, and divides once annotated or once its parser is applied', () => {
      const { entry, division, component, document, cautions } = guess();
      expect(entry).toEqual({ replicaRequirements: { resources: cpu('100m') } });
      expect([division.reason, cautions]).toEqual(['Unconfirmed', []]);
      expect(component).toMatchObject({ replicas: 3, replicaPointer: '/spec/replicas' });
      expect(guess({ 'stocktake.dev/divide': 'true' }).entry.desiredReplicas).toBe(3);
      expect(
        readWorkload(widget(quorum), { workloadParsers: [document] }).entry.desiredReplicas,
      ).toBe(3);
    });

    test('but what is divided stays so, with a caution until it is annotated either way', () => {
      const dividedAt = '/spec/replicas';
      expect(guess(undefined, { dividedAt })).toMatchObject({
        entry: { desiredReplicas: 3 },
        cautions: [expect.stringContaining('stays divided')],
      });
      for (const [wish, count] of [
        ['true', 3],
        ['false', undefined],
      ]) {
        const { entry, cautions } = guess({ 'stocktake.dev/divide': wish }, { dividedAt });
        expect([entry.desiredReplicas, cautions]).toEqual([count, []]);
      }
      expect(guess(undefined, { dividedAt: '/spec/other' }).division.divided).toBe(false);
    });
  });

  test('a kind that has since joined the catalogue stays divided too', () => {
    const collector = object('opentelemetry.io/v1beta1', 'OpenTelemetryCollector', {
      replicas: 6,
      resources: cpu('1'),
      targetAllocator: { enabled: true },
    });
    const crd = () =>
      summarizeCrd({ spec: { versions: [{ name: 'v1beta1', subresources: { scale } }] } });
    expect(readWorkload(collector, { crd }).division.divided).toBe(false);
    expect(readWorkload(collector, { crd, dividedAt: '/spec/replicas' })).toMatchObject({
      entry: { desiredReplicas: 6 },
      cautions: [expect.stringContaining('stays divided')],
    });
  });

  test('pods that it does not read get a caution, also when annotated', () => {
    const spec = { replicas: 2, resources: cpu('1'), worker: template('8') };
    expect(infer(spec, {}, { 'stocktake.dev/divide': 'true' }).cautions).toEqual([
      expect.stringMatching(/^spec\.worker/),
    ]);
  });

  const closed = (properties) => ({ type: 'object', properties });
  const resources = closed({ requests: { type: 'object' }, limits: { type: 'object' } });
  const described = (properties, subresources = { scale }) => ({
    subresources,
    schema: { openAPIV3Schema: closed({ spec: closed(properties) }) },
  });

  test('a stated template beats resources that are absent', () => {
    const version = described({
      resources,
      podTemplate: { 'x-kubernetes-preserve-unknown-fields': true },
    });
    expect(infer({ replicas: 2, podTemplate: template('1') }, version).entry).toMatchObject({
      desiredReplicas: 2,
      replicaRequirements: { resources: cpu('1') },
    });
  });

  test.each([
    [
      'one whose name suggests a volume',
      { query: { resources: cpu('1') }, storage: { resources: cpu('8') } },
    ],
    ['one that is left at its defaults', { query: { resources: cpu('1') } }],
    ['an absent one', {}],
  ])('a named part does not stand for a kind that has others: %s', (_name, spec) => {
    const part = closed({ replicaCount: { type: 'integer' }, resources });
    const version = described({ query: part, storage: part }, {});
    expect(infer(spec, version).entry).toEqual({ replicaRequirements: { resources: {} } });
  });

  test.each([
    [{ template: { spec: { nodeSelector: { pool: 'a' }, domain: { resources: cpu('1') } } } }],
    [{ widget: { resources: cpu('1') }, schedulingConstraints: { nodeSelector: { pool: 'a' } } }],
    [
      {
        resources: cpu('1'),
        nodeSelector: { pool: 'a' },
        exporter: { nodeSelector: { pool: 'b' } },
      },
    ],
  ])('%#: placement is found above and beside the resources, but not in another part', (spec) => {
    expect(infer({ replicas: 2, ...spec }).entry.replicaRequirements).toEqual({
      nodeSelector: { pool: 'a' },
      resources: cpu('1'),
    });
  });

  test.each([
    [
      { replicas: 2, ...template().spec, nodeSelector: { matchLabels: { size: 'large' } } },
      /matchLabels/,
    ],
    [{ replicas: 2, resources: cpu('plenty') }, /requests\.cpu/],
    [{ replicas: 'auto', template: template() }, /spec\.replicas/],
  ])('%#: a guess that fails gives a bare entry and a caution', (spec, field) => {
    const { entry, cautions } = infer(spec);
    expect(entry).toEqual({ replicaRequirements: { resources: {} } });
    expect(cautions).toEqual([expect.stringMatching(field)]);
  });

  test('when asked to, divides with a scale subresource and one template, whatever canary steps and volume claims say', () => {
    const strategy = {
      canary: {
        steps: [{ setCanaryScale: { replicas: 1 } }, { experiment: { template: template('9') } }],
      },
    };
    const volumeClaimTemplates = [{ spec: { resources: { requests: { storage: '1Gi' } } } }];
    const data = { accessModes: [], resources: { requests: { storage: '1Gi' } } };
    const { entry, document } = infer({
      replicas: 4,
      template: template(),
      strategy,
      volumeClaimTemplates,
      data,
    });
    expect(entry).toEqual({
      desiredReplicas: 4,
      replicaJsonPath: '/spec/replicas',
      replicaRequirements: { resources: cpu('100m') },
    });
    expect(checkParser(document)).toEqual([]);
  });

  test('reads resources, placement and extra containers that are in no template', () => {
    const { entry } = infer({
      replicas: 2,
      resources: cpu('1'),
      nodeSelector: { disk: 'ssd' },
      ...template().spec,
    });
    expect(entry).toMatchObject({
      desiredReplicas: 2,
      replicaRequirements: { nodeSelector: { disk: 'ssd' }, resources: cpu('1100m') },
    });
  });

  test.each([
    [
      'a second component',
      { replicas: 2, resources: cpu('1'), proxy: { replicas: 3, resources: cpu('2') } },
      cpu('1'),
    ],
    ['two templates', { replicas: 2, leader: template('1'), worker: template('2') }, {}],
    ['a list of components', { replicas: 2, pools: [{ template: template() }] }, {}],
    ['no requirements', { replicas: 2 }, {}],
  ])(
    'with %s it reports what it is sure of, and divides only if annotated',
    (_name, spec, resources) => {
      expect(infer(spec).entry).toEqual({ replicaRequirements: { resources } });
      expect(infer(spec, undefined, { 'stocktake.dev/divide': 'true' }).entry.desiredReplicas).toBe(
        2,
      );
    },
  );

  test('needs a scale subresource in this very version', () => {
    expect(infer({ replicas: 2, template: template() }, {}).division.message).toMatch(
      /no scale subresource/,
    );
    expect(
      infer({ replicas: 2, template: template() }, { name: 'v2', subresources: { scale } }).parser,
    ).toBeUndefined();
  });
});
