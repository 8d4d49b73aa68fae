import { formatKey, type KubeObject, type ObjectKey, type ObjectMeta } from '@stocktake/core';
import type { z } from 'zod';
import { fromModel, type Model } from './model.ts';
import type { ValidationRule } from './schema.ts';

export type Scope = 'Namespaced' | 'Cluster';

export interface PrinterColumn {
  name: string;
  type: 'string' | 'integer' | 'number' | 'boolean' | 'date';
  jsonPath: string;
  description?: string;
  /** Above 0, shown only by `kubectl get -o wide`. */
  priority?: number;
}

export interface ScalePaths {
  specReplicasPath: string;
  statusReplicasPath: string;
  labelSelectorPath?: string;
}

export interface ResourceNames {
  /** Empty for the core group. */
  group: string;
  version: string;
  kind: string;
  /** Default: the kind in lower case, made plural. For someone else's kind, requests ask the cluster. */
  plural?: string;
  /** Default: `Namespaced`. */
  scope?: Scope;
}

/**
 * - `plain`: there is a status subresource.
 * - `standard`: it also holds `standardStatus`, which Stocktake keeps.
 * - `conditions`: it has conditions and belongs to someone else, so only what a reconcile returns is written.
 */
export type StatusStyle = 'plain' | 'standard' | 'conditions';

/** Everything that goes into a CRD. */
export interface ResourceDefinition<
  Spec extends z.ZodType | undefined = z.ZodType | undefined,
  Status extends z.ZodType | undefined = z.ZodType | undefined,
  Fields extends z.ZodRawShape = z.ZodRawShape,
> extends ResourceNames {
  description?: string;
  spec?: Spec;
  /** Giving a status turns the status subresource on. */
  status?: Status;
  /** Top-level fields other than `spec` and `status`, like a ConfigMap's `data`. */
  fields?: Fields;
  shortNames?: string[];
  categories?: string[];
  columns?: PrinterColumn[];
  scale?: ScalePaths;
  /** CEL rules on the whole object. `withRules` puts them on a part of it. */
  rules?: ValidationRule[];
  /** The `api-approved.kubernetes.io` annotation, which `*.k8s.io` groups need. */
  approval?: string;
}

/** An object as you write it. With `generateName`, the name is chosen for you. */
export type FieldsOf<Draft> =
  | Omit<Draft, 'apiVersion' | 'kind'>
  | (Omit<Draft, keyof KubeObject> & {
      metadata: Omit<ObjectMeta, 'name'> & { generateName: string };
    });

/** How a further version of a kind relates to its base. */
export interface Conversion {
  base: Resource;
  /** Store objects in this version. Default: in the base. */
  storage?: boolean;
  /** The warning that users of this version get. */
  deprecated?: string;
  toBase(object: KubeObject): object;
  fromBase(object: KubeObject): object;
}

/** A kind of object. `Stored` is what you read; `Draft` is what you write, before defaults. */
export interface Resource<
  Stored extends KubeObject = KubeObject,
  Draft extends KubeObject = Stored,
> extends Required<ResourceNames> {
  apiVersion: string;
  /** Absent for kinds declared with `externalResource`. */
  definition?: ResourceDefinition;
  /** Set by `defineVersion`. */
  conversion?: Conversion;
  /** What `externalResource` was told about the status. */
  status?: StatusStyle;
  /** `externalResource` was given no plural. */
  isPluralGuessed?: boolean;
  /** Adds `apiVersion` and `kind` to an object's other fields. */
  build(fields: FieldsOf<Draft> | Model<Draft>): Draft;
  /** Whether the object has this resource's `apiVersion` and `kind`. */
  is(object: KubeObject): object is Stored;
}

export type ObjectOf<R> = R extends { is(object: KubeObject): object is infer T extends KubeObject }
  ? T
  : never;

type Simplify<T> = { [K in keyof T]: T[K] } & {};
type Field<Name extends string, Value> = undefined extends Value
  ? { [K in Name]?: Value }
  : { [K in Name]: Value };
type Envelope = { apiVersion: string; kind: string; metadata: ObjectMeta };
export type NoFields = Record<never, never>;

export type StoredObject<Spec, Status, Fields extends z.ZodRawShape> = Simplify<
  Envelope &
    (Spec extends z.ZodType ? Field<'spec', z.output<Spec>> : unknown) &
    (Status extends z.ZodType ? { status?: z.output<Status> } : unknown) &
    (keyof Fields extends never ? unknown : z.output<z.ZodObject<Fields>>)
>;

export type DraftObject<Spec, Status, Fields extends z.ZodRawShape> = Simplify<
  Envelope &
    (Spec extends z.ZodType ? Field<'spec', z.input<Spec>> : unknown) &
    (Status extends z.ZodType ? { status?: z.input<Status> } : unknown) &
    (keyof Fields extends never ? unknown : z.input<z.ZodObject<Fields>>)
>;

function pluralOf(kind: string): string {
  const word = kind.toLowerCase();
  if (word.endsWith('endpoints')) return word;
  if (/(s|x|z|ch|sh)$/.test(word)) return `${word}es`;
  return /[^aeiou]y$/.test(word) ? `${word.slice(0, -1)}ies` : `${word}s`;
}

/** Declares a kind whose schema lives elsewhere: a built-in one, or someone else's CRD. */
export function externalResource<
  Stored extends KubeObject = KubeObject,
  Draft extends KubeObject = Stored,
>({
  group,
  version,
  kind,
  plural,
  scope,
  status,
}: ResourceNames & { status?: StatusStyle }): Resource<Stored, Draft> {
  const apiVersion = group ? `${group}/${version}` : version;
  return {
    group,
    version,
    kind,
    apiVersion,
    plural: plural ?? pluralOf(kind),
    scope: scope ?? 'Namespaced',
    status,
    ...(plural === undefined && { isPluralGuessed: true }),
    build(fields) {
      const object = fromModel<Partial<KubeObject>>({ apiVersion, kind, ...fields });
      // A model can have both, as undefined.
      return Object.assign(object, {
        apiVersion: object.apiVersion ?? apiVersion,
        kind: object.kind ?? kind,
      }) as Draft;
    },
    is: (object): object is Stored => object.apiVersion === apiVersion && object.kind === kind,
  };
}

/** Declares a custom resource. Its types, validation, defaults and CRD all come from here. */
export function defineResource<
  Spec extends z.ZodType | undefined = undefined,
  Status extends z.ZodType | undefined = undefined,
  Fields extends z.ZodRawShape = NoFields,
>(
  definition: ResourceDefinition<Spec, Status, Fields>,
): Resource<
  StoredObject<Spec, Status, Fields> & KubeObject,
  DraftObject<Spec, Status, Fields> & KubeObject
> {
  const { plural = pluralOf(definition.kind) } = definition;
  return { ...externalResource({ ...definition, plural, status: undefined }), definition };
}

/** `plural.group`, as kubectl and CRD names spell it. */
export function resourceName({ plural, group }: Pick<Resource, 'plural' | 'group'>): string {
  return group ? `${plural}.${group}` : plural;
}

/** The key under which a kind stores an object: cluster-scoped kinds ignore the namespace. */
export function storageKey(resource: Resource, key: ObjectKey): string {
  return resource.scope === 'Cluster' ? key.name : formatKey(key);
}
