// The classes of `@kubernetes/client-node`, such as V1Deployment, differ from the wire format in three ways:
// times are Dates, all metadata is optional, and a field whose name is a keyword has another.
import { type KubeObject, type ObjectMeta } from '@stocktake/core';

/** Names the fields of a built-in type that were once required. They are still read as present. */
export type NowOptional<Keys extends string> = { readonly __nowOptional?: Keys };

type TimeField =
  | `${string}${'Time' | 'Timestamp' | 'At'}`
  | 'time'
  | 'timeAdded'
  | 'timestamp'
  | 'notBefore'
  | 'notAfter';

type LeftOut<T> = string extends keyof T
  ? never
  : '__nowOptional' extends keyof T
    ? NonNullable<T['__nowOptional']> & keyof T
    : never;

/** A class has no index signature, so no `Record<string, unknown>` takes one. */
type AnyObjectIfOpen<T> = string extends keyof T
  ? Record<string, unknown> extends T
    ? object
    : never
  : never;

type ModelField<Key, Value> = Key extends TimeField
  ? Value | Date
  : Key extends 'disruptedPods'
    ? Value | Record<string, Date>
    : ModelPart<Value>;

type ModelFields<T> = {
  [K in keyof T]: K extends 'apiVersion' | 'kind'
    ? T[K] | (undefined extends T[K] ? string : never)
    : ModelField<K, T[K]>;
};

/** A part of an object, as we have it or as client-node does. */
export type ModelPart<T> = T extends readonly (infer Item)[]
  ? readonly ModelPart<Item>[]
  : T extends object
    ? [LeftOut<T>] extends [never]
      ? ModelFields<T> | AnyObjectIfOpen<T>
      : ModelFields<Omit<T, LeftOut<T>> & Partial<Pick<T, LeftOut<T>>>>
    : T;

/** A whole object, likewise. */
export type Model<T = KubeObject> = ModelPart<Omit<T, keyof KubeObject>> & {
  apiVersion?: string;
  kind?: string;
  metadata?: ModelPart<Partial<ObjectMeta>>;
};

/** By the field that holds them. */
const RENAMED: Record<string, string | undefined> = {
  'ingress[]._from': 'from',
  'limits[]._default': 'default',
  'devices[].attributes.*._int': 'int',
};
const SCHEMA_KEYWORDS: Record<string, string | undefined> = {
  _default: 'default',
  _enum: 'enum',
  ref: '$ref',
  schema: '$schema',
};
/** In a CRD's schema, these hold users' names and values, and not keywords. */
const SCHEMA_MAPS = ['properties', 'patternProperties', 'definitions', 'dependencies'];
const SCHEMA_VALUES = ['_default', 'default', '_enum', 'enum', 'example'];

type Place = 'object' | 'schema' | 'schemas' | 'value';

function wireName(key: string, parent: string, place: Place): string {
  if (place === 'object') return key[0] === '_' ? (RENAMED[`${parent}.${key}`] ?? key) : key;
  if (place !== 'schema') return key;
  if (key.startsWith('x_kubernetes_')) return key.replaceAll('_', '-');
  return Object.hasOwn(SCHEMA_KEYWORDS, key) ? (SCHEMA_KEYWORDS[key] ?? key) : key;
}

function holderOf(key: string, parent: string): string {
  if (parent === 'devices[].attributes') return `${parent}.*`;
  return parent === 'devices[]' ? `${parent}.${key}` : key;
}

function placeBelow(key: string, place: Place): Place {
  if (place === 'object') return key === 'openAPIV3Schema' ? 'schema' : 'object';
  if (place !== 'schema') return place === 'schemas' ? 'schema' : 'value';
  return SCHEMA_MAPS.includes(key) ? 'schemas' : SCHEMA_VALUES.includes(key) ? 'value' : 'schema';
}

/** Whatever needs no change stays the same object. */
function convert(value: unknown, parent: string, place: Place): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return value.toJSON();
  if (Array.isArray(value)) {
    const items = value.map((item) => convert(item, `${parent}[]`, place));
    return items.some((item, at) => item !== value[at]) ? items : value;
  }
  let copy: Record<string, unknown> | undefined;
  for (const [key, part] of Object.entries(value)) {
    const name = wireName(key, parent, place);
    const converted = convert(part, holderOf(key, parent), placeBelow(key, place));
    if (name === key && converted === part) continue;
    copy ??= { ...value };
    if (name !== key) delete copy[key];
    copy[name] = converted;
  }
  return copy ?? value;
}

/** Tells, without copying anything, whether a value has a Date or a name that may be client-node's. */
function mayBeModel(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (value instanceof Date) return true;
  if (Array.isArray(value)) return value.some(mayBeModel);
  for (const key in value) {
    if (key[0] === '_' || key === 'openAPIV3Schema') return true;
    if (mayBeModel((value as Record<string, unknown>)[key])) return true;
  }
  return false;
}

/** Puts what came from client-node, at any depth, into the wire format. What is in it already is only looked over. */
export function fromModel<T>(value: unknown): T {
  return (mayBeModel(value) ? convert(value, '', 'object') : value) as T;
}
