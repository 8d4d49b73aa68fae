import { describe, expect, it } from 'vitest';
import { parseObjects, toYaml } from './index.ts';

const head = 'apiVersion: v1\nkind: Thing\nmetadata:\n  name: a\n';
const thing = (name) => ({ apiVersion: 'v1', kind: 'Thing', metadata: { name } });
const objectsOf = (text) => parseObjects(text, 'in.yaml').map((entry) => entry.object);
const namesOf = (text) => objectsOf(text).map((object) => object.metadata.name);
const specOf = (text) => objectsOf(`${head}spec: ${text}\n`)[0].spec;

describe('YAML is read as kubectl reads it', () => {
  it.each([
    [
      '[yes, No, on, OFF, y, n, true, "yes", yEs]',
      [true, false, true, false, true, false, true, 'yes', 'yEs'],
    ],
    ['[0644, 0o17, 0x1F, 0b11, 1_000, +3, -2, 089]', [420, 15, 31, 3, 1000, 3, -2, 89]],
    [
      '[0.5, .5, 1e3, 3., 1e999999999, 500m, 1.2.3]',
      [0.5, 0.5, 1000, 3, '1e999999999', '500m', '1.2.3'],
    ],
    ['[2024-01-02, 1:30, =, <<]', ['2024-01-02', '1:30', '=', '<<']],
    ['[!!str 3, !!int "3", !!binary aGk=, !custom text]', ['3', 3, 'hi', 'text']],
    ['{ a: 1, a: 2 }', { a: 2 }],
    ['{ on: 1, 80: x }', { true: 1, 80: 'x' }],
    ['{ a: null, b: ~, c: , d: [null] }', { d: [null] }],
  ])('%s', (text, value) => expect(specOf(text)).toEqual(value));

  it('applies merge keys in order, and prefers the first of a list', () => {
    const spec = specOf(`
  one: &one { a: 1, b: 1 }
  two: &two { b: 2, c: 2 }
  overridden: { <<: *one, a: 9 }
  overriding: { a: 9, <<: *one }
  several: { <<: [*one, *two] }
  cleared: { <<: *one, a: null }
  quoted: { "<<": 1 }`);
    expect(spec.overridden).toEqual({ a: 9, b: 1 });
    expect(spec.overriding).toEqual({ a: 1, b: 1 });
    expect(spec.several).toEqual({ a: 1, b: 1, c: 2 });
    expect(spec.cleared).toEqual({ b: 1 });
    expect(spec.quoted).toEqual({ '<<': 1 });
  });

  it('keeps __proto__ as an ordinary key', () => {
    const spec = specOf('{ __proto__: { replicas: 3 } }');
    expect(Object.keys(spec)).toEqual(['__proto__']);
    expect(spec.replicas).toBeUndefined();
  });

  it('reads a label with no value as an empty one', () => {
    expect(objectsOf(`${head}  labels:\n    group:\n`)[0].metadata.labels).toEqual({ group: '' });
  });

  it('reads back what it writes', () => {
    const object = {
      ...thing('y'),
      spec: ['on', '0644', '089', '1e3', '1_0', '0o7', '0X1F', '<<', '', 'null', 1, true],
    };
    expect(objectsOf(toYaml(object))).toEqual([object]);
  });
});

describe('every way of saving two objects gives the same two', () => {
  const [a, b] = [thing('a'), thing('b')];
  const stream = `${toYaml(a)}---\n${toYaml(b)}`;
  it.each([
    ['documents', stream],
    ['empty and comment-only documents', `---\n# none\n---\n\n---\n${stream}--- # end\n{}\n...\n`],
    ['a directive', `%YAML 1.1\n---\n${stream}`],
    ['CRLF', stream.replaceAll('\n', '\r\n')],
    ['byte-order marks', `\uFEFF${toYaml(a)}\uFEFF---\n${toYaml(b)}`],
    [
      'a List',
      toYaml({ apiVersion: 'v1', kind: 'List', metadata: { resourceVersion: '' }, items: [a, b] }),
    ],
    [
      'Lists in a List',
      toYaml({ kind: 'List', items: [{ kind: 'List', items: [a] }, { kind: 'List' }, b] }),
    ],
    [
      'a typed list',
      toYaml({ apiVersion: 'v1', kind: 'ThingList', items: [{ metadata: a.metadata }, b] }),
    ],
    ['JSON values in a row', `${JSON.stringify(a, null, '\t')}\n${JSON.stringify(b)}`],
    ['a JSON array', JSON.stringify([a, b])],
    ['JSON between separators', `${JSON.stringify(a)}\n---\n${JSON.stringify(b)}`],
  ])('%s', (_, text) => expect(objectsOf(text)).toEqual([a, b]));

  it('names objects after their generateName, apart from each other', () => {
    const generated = 'apiVersion: v1\nkind: Thing\nmetadata: { generateName: a- }\n';
    expect(namesOf(generated)).toEqual(['a']);
    expect(namesOf([generated, generated, head].join('---\n'))).toEqual(['a-2', 'a-3', 'a']);
  });
});

describe('lines', () => {
  const text = `# first
${head}---
# second
kind: List
items:
  - apiVersion: v1
    kind: Thing
    metadata: { name: b }
    base: &base
      cpu: 1
    spec:
      list:
        -
        - one
        - name: two
          size: 2
      merged:
        <<: *base
`;
  it.each([
    [0, [], 2],
    [0, ['metadata', 'name'], 5],
    [1, [], 10],
    [1, ['spec', 'list', 1], 18],
    [1, ['spec', 'list', '2', 'size'], 20],
    [1, ['spec', 'merged', 'cpu'], 14],
    [1, ['spec', 'absent', 'deeper'], 15],
  ])('object %i, field %j, is on line %i', (index, path, line) => {
    expect(parseObjects(text, 'in.yaml')[index].lineOf(path)).toBe(line);
  });

  it('are found in JSON', () => {
    const [, second] = parseObjects(
      `${JSON.stringify(thing('a'))}\n${JSON.stringify(thing('b'), null, '\t')}`,
      'in.json',
    );
    expect(second.errorAt(['metadata', 'name'], 'no').message).toBe('in.json:6: metadata.name: no');
  });
});

describe('bad input names the file, the line and the fix', () => {
  const laughs = Array.from(
    { length: 30 },
    (_, n) => `l${n + 1}: &l${n + 1} [*l${n}, *l${n}, *l${n}]`,
  ).join('\n');
  const merges = Array.from(
    { length: 30 },
    (_, n) => `l${n + 1}: &l${n + 1} { <<: [*l${n}, *l${n}] }`,
  ).join('\n');
  it.each([
    [
      'a tab',
      `${head}---\n${head}spec:\n\treplicas: 3\n`,
      /^in.yaml:11: replicas: a tab .* spaces/,
    ],
    ['a tab after spaces', `${head}spec:\n  a: 1\n  \tb: 3\n`, /^in.yaml:7: b: a tab/],
    ['a tab before a first key', `${head}spec:\n  \tb: 3\n`, /^in.yaml:6: b: a tab/],
    ['a template', `${head}spec:\n  {{- if .Values.on }}\n  a: 1\n`, /^in.yaml:6: .*helm template/],
    [
      'a template value',
      `${head}spec:\n  replicas: {{ .Values.count }}\n`,
      /^in.yaml:6: spec.replicas: .*helm template/,
    ],
    ['an unknown alias', `${head}spec: *nowhere\n`, /^in.yaml:5: spec: .*define the anchor/],
    ['no kind', '\napiVersion: v1\nmetadata: { name: a }\n', /^in.yaml:2: kind: is missing/],
    [
      'a numeric name',
      'apiVersion: v1\nkind: Thing\nmetadata:\n  name: 12\n',
      /^in.yaml:4: metadata.name: .*quotes/,
    ],
    ['plain text', 'hello', /^in.yaml:1: this is not a Kubernetes object/],
    ['infinity', `${head}spec: { cpu: .inf }\n`, /^in.yaml:5: spec.cpu: .*not finite/],
    [
      'a JSON comment',
      '{\n"kind": "http://x",\n// note\n"spec": 1 }',
      /^in.yaml:3: JSON has no comments/,
    ],
    ['deep YAML', `${head}spec: ${'['.repeat(100_000)}`, /more than 100 levels/],
    ['deep JSON', `${'{"a":'.repeat(100_000)}1${'}'.repeat(100_000)}`, /more than 100 levels/],
    [
      'an anchor within itself',
      `${head}spec: &self { again: *self }\n`,
      /^in.yaml:5: .*contain itself/,
    ],
    ['an alias bomb', `${head}l0: &l0 [x]\n${laughs}`, /aliases expand too far/],
    ['a merge bomb', `${head}l0: &l0 {}\n${merges}`, /aliases expand too far/],
  ])('%s', (_, text, message) => expect(() => objectsOf(text)).toThrow(message));
});
