// Types for what the pinned API server serves. Each extends its like in the `kubernetes-types` package, which
// is older, so it keeps that one's comments and stays assignable to and from it.
import { existsSync, readFileSync } from 'node:fs';
import { repoPath } from '../control-plane/index.ts';
import {
  reachableFrom,
  referenceOf,
  shortName,
  type KubernetesApi,
  type OpenApiSchema,
} from './openapi.ts';

interface Packaged {
  module: string;
  alias: string;
  /** Whether each is required. Absent for a type that is no interface. */
  fields?: Map<string, boolean>;
}

const SCALARS: Record<string, string | undefined> = {
  Quantity: 'string',
  IntOrString: 'number | string',
  Time: 'string',
  MicroTime: 'string',
  RawExtension: 'object',
};
/** Stocktake has types of its own for these. */
const isLeaf = (id: string) => shortName(id) in SCALARS || /apiextensions|\.ObjectMeta$/.test(id);

function packaged(id: string): Packaged | undefined {
  const [name = '', version = '', group] = id.split('.').reverse();
  const module = `kubernetes-types/${group}/${version}`;
  const file = repoPath('node_modules', `${module}.d.ts`);
  const pattern = new RegExp(
    `^export (?:type ${name}\\b|interface ${name} \\{\\n([^]*?)^\\})`,
    'm',
  );
  const match = existsSync(file) && pattern.exec(readFileSync(file, 'utf8'));
  if (!match) return undefined;
  const fields = [...(match[1] ?? '').matchAll(/^ {4}(?:readonly )?"?([\w$-]+)"?(\??):/gm)];
  return {
    module: `${module}.js`,
    alias: `${group}${version.toUpperCase()}`,
    fields: match[1] ? new Map(fields.map(([, key = '', mark]) => [key, !mark])) : undefined,
  };
}

export const typeName = (id: string): string =>
  id
    .split('.')
    .slice(-3)
    .map((part) => part.charAt(0).toUpperCase() + part.slice(1))
    .join('');

function typeOf(schema: OpenApiSchema): string {
  const id = referenceOf(schema);
  if (id?.endsWith('.ObjectMeta')) return 'metaV1.ObjectMeta';
  if (id) return SCALARS[shortName(id)] ?? typeName(id);
  if (schema.items) return `(${typeOf(schema.items)})[]`;
  if (schema.additionalProperties) return `Record<string, ${typeOf(schema.additionalProperties)}>`;
  return schema.type === 'integer' ? 'number' : (schema.type ?? 'unknown');
}

function refersTo(schema: OpenApiSchema, ids: Set<string>): boolean {
  return ids.has(referenceOf(schema.items ?? schema.additionalProperties ?? schema) ?? '');
}

/** What the package lacks of a type, given the types that are known to differ. */
function differences(schema: OpenApiSchema, old: Packaged | undefined, differing: Set<string>) {
  const { properties = {}, required = [] } = schema;
  const fields = Object.entries(properties)
    .filter(([key, field]) => !old?.fields?.has(key) || refersTo(field, differing))
    .map(([key, field]) => {
      // What compiled without a field goes on compiling.
      const isRequired = old ? old.fields?.get(key) : required.includes(key);
      return `${key}${isRequired ? '' : '?'}: ${typeOf(field)};`;
    });
  const nowOptional = [...(old?.fields ?? [])].flatMap(([key, was]) =>
    was && !required.includes(key) ? [`'${key}'`] : [],
  );
  // client-node's models are of a Kubernetes that required the spec of fewer kinds.
  if (!old && required.includes('spec')) nowOptional.push("'spec'");
  return { fields, nowOptional };
}

export function typesModule(api: KubernetesApi, roots: string[]): string {
  const types = reachableFrom(roots, api, isLeaf).map((id) => ({
    id,
    schema: api.schemas[id] ?? {},
    old: packaged(id),
  }));
  const differing = new Set<string>();
  for (let before = -1; before < differing.size;) {
    before = differing.size;
    for (const { id, schema, old } of types) {
      const { fields, nowOptional } = differences(schema, old, differing);
      if (!old || fields.length + nowOptional.length > 0) differing.add(id);
    }
  }
  const declarations = types.map(({ id, schema, old }) => {
    const [name, earlier] = [typeName(id), `${old?.alias}.${shortName(id)}`];
    if (!differing.has(id)) return `export type ${name} = ${earlier};`;
    const { fields, nowOptional } = differences(schema, old, differing);
    const bases = [
      old?.fields && earlier,
      nowOptional.length > 0 && `NowOptional<${nowOptional.join('|')}>`,
    ].filter(Boolean);
    if (fields.length === 0) return `export type ${name} = ${bases.join(' & ') || 'object'};`;
    return `export interface ${name}${bases.length > 0 ? ` extends ${bases.join()}` : ''} {\n${fields.join('\n')}}`;
  });
  const imports = types.flatMap(({ old }) =>
    old ? [`import type * as ${old.alias} from '${old.module}';`] : [],
  );
  return `${[...new Set(imports)].sort().join('\n')}
import type { NowOptional } from './model.ts';

${declarations.join('\n')}
`;
}
