import { z } from 'zod';

/** A CEL rule that the API server checks on every write. */
export interface ValidationRule {
  /** `self` is the value; in a rule that names `oldSelf`, that is its value before an update. */
  rule: string;
  /** What is wrong, and the fix. */
  message: string;
  /** The field to blame, relative to `self`, such as `.ingress.enabled`. */
  fieldPath?: string;
}

/** Adds CEL rules to a schema. They go into the CRD; zod itself does not check them. */
export function withRules<Schema extends z.ZodType>(
  schema: Schema,
  ...rules: ValidationRule[]
): Schema {
  const earlier = schema.meta()?.['x-kubernetes-validations'];
  return schema.meta({
    'x-kubernetes-validations': Array.isArray(earlier)
      ? [...(earlier as unknown[]), ...rules]
      : rules,
  });
}

/** A whole number or a string, such as a port's number or its name. */
export function intOrString(): z.ZodUnion<readonly [z.ZodInt, z.ZodString]> {
  return z.union([z.int(), z.string()]);
}

/** An amount of a resource: `2`, `500m`, `1.5Gi` or `1e3`. */
export function quantity(): z.ZodUnion<readonly [z.ZodInt, z.ZodString]> {
  const amount = /^[+-]?(\d+\.?\d*|\.\d+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?\d+)?$/;
  return z.union([z.int(), z.string().regex(amount, 'use a quantity such as 500m or 1.5Gi')]);
}

/** A list whose entries are unique by `keys`, and which server-side apply merges entry by entry. */
export function keyedList<Item extends z.ZodObject>(
  item: Item,
  ...keys: [keyof Item['shape'] & string, ...(keyof Item['shape'] & string)[]]
): z.ZodArray<Item> {
  return z
    .array(item)
    .meta({ 'x-kubernetes-list-type': 'map', 'x-kubernetes-list-map-keys': keys });
}
