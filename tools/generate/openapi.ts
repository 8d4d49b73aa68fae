import { startCluster, type Api } from '../control-plane/index.ts';

export interface OpenApiSchema {
  $ref?: string;
  allOf?: OpenApiSchema[];
  type?: string;
  format?: string;
  default?: unknown;
  required?: string[];
  properties?: Record<string, OpenApiSchema>;
  additionalProperties?: OpenApiSchema;
  items?: OpenApiSchema;
  'x-kubernetes-group-version-kind'?: { group: string; version: string; kind: string }[];
  'x-kubernetes-list-type'?: string;
  'x-kubernetes-list-map-keys'?: string[];
  'x-kubernetes-map-type'?: string;
}

export interface ServedKind {
  group: string;
  version: string;
  kind: string;
  plural: string;
  isNamespaced: boolean;
  hasStatus: boolean;
  /** The name of its schema. */
  id: string;
}

export interface KubernetesApi {
  kinds: ServedKind[];
  schemas: Record<string, OpenApiSchema>;
}

export function referenceOf(schema: OpenApiSchema): string | undefined {
  return (schema.allOf?.[0] ?? schema).$ref?.split('/').at(-1);
}

export function shortName(id: string): string {
  return id.split('.').at(-1) ?? id;
}

/** The schemas that these refer to, at any depth, and themselves. Nothing is followed past `isLeaf`. */
export function reachableFrom(
  ids: string[],
  { schemas }: KubernetesApi,
  isLeaf: (id: string) => boolean,
): string[] {
  const found = new Set(ids);
  const visit = (schema: OpenApiSchema = {}): void => {
    const id = referenceOf(schema);
    if (id) found.add(id);
    [...Object.values(schema.properties ?? {}), schema.items, schema.additionalProperties]
      .filter(Boolean)
      .forEach((part) => visit(part));
  };
  for (const id of found) if (!isLeaf(id)) visit(schemas[id]);
  return [...found].filter((id) => !isLeaf(id)).sort();
}

async function readGroupVersion(api: Api, path: string): Promise<KubernetesApi> {
  const { components } = await api.request<{ components: Pick<KubernetesApi, 'schemas'> }>(
    'GET',
    `/openapi/v3/${path}`,
  );
  const { resources } = await api.request<{
    resources: { name: string; kind: string; namespaced: boolean }[];
  }>('GET', `/${path}`);
  const [version = '', group = ''] = path.split('/').slice(1).reverse();
  const idOf = (kind: string) =>
    Object.entries(components.schemas).find(([, schema]) =>
      schema['x-kubernetes-group-version-kind']?.some(
        (it) => it.group === group && it.version === version && it.kind === kind,
      ),
    )?.[0];
  const kinds = resources
    .filter(({ name }) => !name.includes('/'))
    .map(({ name, kind, namespaced }) => ({
      group,
      version,
      kind,
      plural: name,
      isNamespaced: namespaced,
      hasStatus: resources.some((other) => other.name === `${name}/status`),
      id: idOf(kind) ?? '',
    }));
  return { kinds, schemas: components.schemas };
}

/** The stable part of what the pinned API server serves. */
export async function readKubernetesApi(): Promise<KubernetesApi> {
  const cluster = await startCluster();
  try {
    const { groups } = await cluster.request<{
      groups: { versions: { groupVersion: string }[] }[];
    }>('GET', '/apis');
    const stable = groups
      .flatMap(({ versions }) => versions.map((it) => `apis/${it.groupVersion}`))
      .filter((path) => /\/v\d+$/.test(path));
    const parts = await Promise.all(
      ['api/v1', ...stable.sort()].map((path) => readGroupVersion(cluster, path)),
    );
    return {
      kinds: parts.flatMap(({ kinds }) => kinds),
      schemas: Object.fromEntries(parts.flatMap(({ schemas }) => Object.entries(schemas))),
    };
  } finally {
    await cluster.stop();
  }
}
