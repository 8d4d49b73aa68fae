import { isRecord, messageOf } from '@stocktake/core';
import type { z } from '@stocktake/declarations';
import { RE2JS } from 're2js';
import type { SchemaNode } from '../schema-node.ts';
import { toNotedSchema, type NotedSchema } from './json-schema.ts';

const preserveUnknown = { 'x-kubernetes-preserve-unknown-fields': true };
const sharedKeywords =
  /^(x-kubernetes-.+|description|title|default|(min|max)(Length|Items|Properties)|multipleOf)$/;

/** zod's names for the string formats that the API server checks itself. */
const serverFormats = new Map(
  Object.entries({
    base64: 'byte',
    date: 'date',
    'date-time': 'date-time',
    email: 'email',
    hostname: 'hostname',
    ipv4: 'ipv4',
    ipv6: 'ipv6',
    uri: 'uri',
    uuid: 'uuid',
  }),
);

interface Place {
  path: string;
  definitions: Record<string, NotedSchema>;
  /** The references followed to get here. */
  trail: string[];
}

const within = (place: Place, step: string): Place => ({ ...place, path: place.path + step });
const refusal = ({ path }: Place, problem: string) => new Error(`${path}: ${problem}`);

/** A zod schema as Kubernetes' structural OpenAPI. Throws, naming the field, if there is none. */
export function toStructural(schema: z.ZodType, path: string): SchemaNode {
  const root = toNotedSchema(schema);
  return convert(root, { path, definitions: root.$defs ?? {}, trail: [] });
}

function convert(node: NotedSchema, place: Place): SchemaNode {
  if (node.$problem) throw refusal(place, node.$problem);
  if (typeof node.$ref === 'string') return inline(node, node.$ref, place);
  const alternatives = alternativesOf(node);
  if (alternatives) return convertUnion(node, alternatives, place);
  if (node.$refined && !node['x-kubernetes-validations']) {
    throw refusal(place, 'the API server cannot run .refine(): state it in CEL with withRules()');
  }
  const { description, ...shared } = sharedOf(node);
  const values = 'const' in node ? [node.const] : node.enum;
  return { description, type: node.type, enum: values, ...convertByType(node, place), ...shared };
}

function sharedOf(node: SchemaNode): SchemaNode {
  return Object.fromEntries(Object.entries(node).filter(([key]) => sharedKeywords.test(key)));
}

function inline({ $ref: _, ...own }: NotedSchema, reference: string, place: Place): SchemaNode {
  const target = place.definitions[reference.replace('#/$defs/', '')];
  if (!target || place.trail.includes(reference)) {
    throw refusal(place, 'a CRD cannot be recursive: end the nesting with z.unknown()');
  }
  return convert({ ...target, ...own }, { ...place, trail: [...place.trail, reference] });
}

function convertByType(node: NotedSchema, place: Place): SchemaNode {
  switch (node.type) {
    case 'object':
      return convertObject(node, place);
    case 'array':
      return { items: convert(node.items ?? {}, within(place, '[]')) };
    case 'string':
      return convertString(node, place);
    case 'integer':
    case 'number':
      return convertNumber(node);
    case 'boolean':
      return {};
    case 'null':
      throw refusal(place, 'a field cannot be null alone: use .nullable() on another type');
  }
  if (node.allOf) throw refusal(place, 'a CRD has no intersections: use .extend()');
  if (node.enum) throw refusal(place, 'the values of an enum must all have one type');
  return preserveUnknown;
}

function convertObject(node: NotedSchema, place: Place): SchemaNode {
  const { properties = {}, additionalProperties: others } = node;
  if (!node.properties && isRecord(others)) return convertRecord(node, others, place);
  if (node.patternProperties || (isRecord(others) && Object.keys(others).length > 0)) {
    throw refusal(place, 'an object cannot mix fields with typed extras: move those to a z.record()');
  }
  const fields = Object.entries(properties).map(
    ([name, field]) => [name, convert(field, within(place, `.${name}`))] as const,
  );
  return {
    required: node.required?.length ? node.required : undefined,
    properties: fields.length > 0 ? Object.fromEntries(fields) : undefined,
    ...(others ? preserveUnknown : {}),
  };
}

function convertRecord(node: NotedSchema, values: NotedSchema, place: Place): SchemaNode {
  const { enum: names, ...keys } = (node.propertyNames ?? {}) as SchemaNode;
  if (names) {
    const properties = Object.fromEntries(names.map((name) => [String(name), values]));
    return convertObject({ required: node.required, properties }, place);
  }
  const restricted = Object.keys(keys).some((keyword) => !/^(type|description)$/.test(keyword));
  if (restricted && !node['x-kubernetes-validations']) {
    throw refusal(place, "a CRD cannot restrict a record's keys: check them with withRules()");
  }
  return { additionalProperties: convert(values, within(place, '.*')) };
}

function convertString(node: NotedSchema, place: Place): SchemaNode {
  const format = serverFormats.get(node.format ?? '');
  const patterns = [node, ...(node.allOf ?? [])].flatMap(({ pattern }) => pattern ?? []);
  // The first pattern is zod's own spelling of the format.
  const [pattern, ...more] = format && format !== 'uri' ? patterns.slice(1) : patterns;
  for (const candidate of pattern === undefined ? [] : [pattern, ...more]) {
    try {
      RE2JS.compile(candidate);
    } catch (error) {
      const cause = messageOf(error);
      throw refusal(place, `write the pattern in RE2 syntax, which has no lookaround (${cause})`);
    }
  }
  const allOf = more.length > 0 ? more.map((extra) => ({ pattern: extra })) : undefined;
  return { format, pattern, allOf };
}

function convertNumber(node: NotedSchema): SchemaNode {
  // zod bounds every integer by what JavaScript can hold, which is only noise in a CRD.
  const stated = (bound: unknown) =>
    typeof bound === 'number' && Math.abs(bound) !== Number.MAX_SAFE_INTEGER ? bound : undefined;
  return {
    minimum: stated(node.exclusiveMinimum ?? node.minimum),
    exclusiveMinimum: node.exclusiveMinimum === undefined ? undefined : true,
    maximum: stated(node.exclusiveMaximum ?? node.maximum),
    exclusiveMaximum: node.exclusiveMaximum === undefined ? undefined : true,
  };
}

function alternativesOf(node: NotedSchema): NotedSchema[] | undefined {
  const types: unknown = node.type;
  if (Array.isArray(types)) return types.map((type: string) => ({ type }));
  return node.anyOf ?? node.oneOf;
}

/** Only three unions are structural: with null, of constants, and of integer with string. */
function convertUnion(node: NotedSchema, alternatives: NotedSchema[], place: Place): SchemaNode {
  const { anyOf, oneOf, type, ...own } = node;
  const members = alternatives.filter((member) => member.type !== 'null');
  const nullable = members.length < alternatives.length || undefined;
  if (members.length === 1) return { ...convert({ ...members[0], ...own }, place), nullable };

  const { description, ...shared } = convert({ ...own, type: 'boolean' }, place);
  const converted = members.map((member) => convert(member, place));
  return { description, ...shared, ...mergeMembers(converted, place), nullable };
}

function mergeMembers(members: SchemaNode[], place: Place): SchemaNode {
  const types = [...new Set(members.map((member) => member.type))].sort();
  if (types.length === 1 && members.every((member) => member.enum)) {
    return { type: types[0], enum: members.flatMap((member) => member.enum) };
  }
  if (members.length !== 2 || types.join() !== 'integer,string' || members.some((m) => m.enum)) {
    throw refusal(
      place,
      'a field has one type: use intOrString(), z.enum(), or an object of optional fields with a withRules() rule',
    );
  }
  const limits = members.flatMap((member) => Object.entries(member));
  return {
    ...Object.fromEntries(limits.filter(([, value]) => value !== undefined)),
    type: undefined,
    anyOf: [{ type: 'integer' }, { type: 'string' }],
    'x-kubernetes-int-or-string': true,
  };
}
