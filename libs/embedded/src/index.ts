import { intOrString, quantity, z } from '@stocktake/declarations';
import type { Shape, Struct } from './shape.ts';
import { structs, type EmbeddedTypes } from './structs.ts';

export type { EmbeddedTypes };

const textMap = () => z.record(z.string(), z.string()).optional();

const SCALARS: Record<string, () => z.ZodType> = {
  string: () => z.string(),
  integer: () => z.int(),
  number: () => z.number(),
  boolean: () => z.boolean(),
  time: () => z.iso.datetime({ offset: true }).nullable(),
  open: () => z.looseObject({}),
  quantity,
  intOrString,
  // Only what a template can pass on. Go writes the empty timestamp as null.
  metadata: () =>
    z.object({
      name: z.string().optional(),
      generateName: z.string().optional(),
      namespace: z.string().optional(),
      labels: textMap(),
      annotations: textMap(),
      finalizers: z.array(z.string()).optional(),
      creationTimestamp: z.string().nullish(),
    }),
};

let known: Record<string, Struct> | undefined;
const built = new Map<string, z.ZodType>();

function structOf({ fields, mapType }: Struct): z.ZodType {
  const entries = Object.entries(fields).map(([key, shape]): [string, z.ZodType] => {
    if (key.endsWith('!')) return [key.slice(0, -1), schemaOf(shape)];
    return [
      key,
      typeof shape === 'object' && 'text' in shape ? schemaOf(shape) : schemaOf(shape).optional(),
    ];
  });
  return z.object(Object.fromEntries(entries)).meta({ 'x-kubernetes-map-type': mapType });
}

function named(name: string): z.ZodType {
  const struct = Object.hasOwn((known ??= structs()), name) ? known[name] : undefined;
  const schema = built.get(name) ?? (struct ? structOf(struct) : SCALARS[name]?.());
  if (!schema)
    throw new Error(
      `embedded(${JSON.stringify(name)}): name a type such as PodTemplateSpec or LabelSelector`,
    );
  built.set(name, schema);
  return schema;
}

function schemaOf(shape: Shape): z.ZodType {
  if (typeof shape === 'string') return named(shape);
  if ('text' in shape) return z.string().default(shape.text);
  if ('map' in shape) return z.record(z.string(), schemaOf(shape.map));
  return z
    .array(schemaOf(shape.list))
    .meta({ 'x-kubernetes-list-type': shape.listType, 'x-kubernetes-list-map-keys': shape.keys });
}

/** One of Kubernetes' own types with its real schema, as in `template: embedded('PodTemplateSpec')`. */
export function embedded<Name extends keyof EmbeddedTypes>(
  name: Name,
): z.ZodType<EmbeddedTypes[Name], EmbeddedTypes[Name]> {
  return named(name) as z.ZodType<EmbeddedTypes[Name], EmbeddedTypes[Name]>;
}
