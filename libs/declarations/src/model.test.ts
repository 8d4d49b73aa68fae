import { ObjectSerializer } from '@kubernetes/client-node/dist/serializer.js';
import { expect, test } from 'vitest';
import * as builtin from './builtin.ts';
import { externalResource } from './resource.ts';

const metadata = { name: 'it', creationTimestamp: '2026-01-02T03:04:05.000Z' };
const schema = {
  'x-kubernetes-preserve-unknown-fields': true,
  properties: { ref: { enum: ['a'], default: 'a' }, schema: { default: { ref: 1 } } },
};

test.each([
  ['NetworkPolicy', { spec: { ingress: [{ from: [{ podSelector: {} }] }] } }],
  ['LimitRange', { spec: { limits: [{ type: 'Container', default: { cpu: '1' } }] } }],
  ['ConfigMap', { data: { _from: 'stays', _default: 'stays' } }],
  ['ResourceSlice', { spec: { devices: [{ attributes: { cores: { int: 2 } } }] } }],
  ['CustomResourceDefinition', { spec: { versions: [{ schema: { openAPIV3Schema: schema } }] } }],
])("client-node's model of a %s is built into what it was read from", (kind, fields) => {
  const wire = { metadata, ...fields };
  const model = ObjectSerializer.deserialize(wire, `V1${kind}`);
  expect(model.metadata.creationTimestamp).toBeInstanceOf(Date);
  const { apiVersion } = builtin[kind];
  expect(JSON.parse(JSON.stringify(builtin[kind].build(model)))).toEqual({
    apiVersion,
    kind,
    ...wire,
  });
});

test("a custom resource's own keys stay", () => {
  const spec = { limits: { _default: 1 }, attributes: { a: { _int: 1 } } };
  const Own = externalResource({ group: 'example.org', version: 'v1', kind: 'Own' });
  expect(Own.build({ metadata, spec }).spec).toEqual(spec);
});

test("every built-in kind's plural is also what would be guessed", () => {
  for (const { group, version, kind, plural } of Object.values(builtin))
    expect(externalResource({ group, version, kind }).plural).toBe(plural);
});
