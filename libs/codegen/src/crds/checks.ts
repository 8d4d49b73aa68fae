import type { Resource, ResourceDefinition } from '@stocktake/declarations';
import type { SchemaNode } from '../schema-node.ts';

const label = /^[a-z]([-a-z0-9]{0,61}[a-z0-9])?$/;

/** Finds at generation what the API server would refuse at apply, or accept and never serve. */
export function assertSoundDefinition(
  resource: Resource,
  definition: ResourceDefinition,
  schema: SchemaNode,
): void {
  assertNames(resource, definition);
  for (const [option, path] of Object.entries<string | undefined>({ ...definition.scale })) {
    if (path === undefined) continue;
    const type = option === 'labelSelectorPath' ? 'string' : 'integer';
    if (!mayHold(schema, path.split('.').slice(1), type)) {
      throw new Error(`scale.${option}: ${path} is not a field of type ${type}: add it to the schema`);
    }
  }
  assertListKeys(schema, '');
}

function assertNames({ group, version, kind, plural }: Resource, definition: ResourceDefinition): void {
  if (!/^[a-z0-9][-a-z0-9]*(\.[a-z0-9][-a-z0-9]*)+$/.test(group)) {
    throw new Error(`group: ${JSON.stringify(group)} must be a domain, such as example.com`);
  }
  const names = [
    ['kind', kind.toLowerCase()],
    ['version', version],
    ['plural', plural],
    ...(definition.shortNames ?? []).map((name) => ['shortNames', name]),
  ];
  for (const [option, name = ''] of names) {
    if (!label.test(name)) {
      throw new Error(`${option}: ${JSON.stringify(name)} must be lower-case letters and digits`);
    }
  }
  const isProtected = /(^|\.)(k8s|kubernetes)\.io$/.test(group);
  if (isProtected && !/^(https?:\/\/|unapproved)/.test(definition.approval ?? '')) {
    throw new Error(
      `approval: ${group} belongs to Kubernetes: give the URL of the API review, or a reason that starts with "unapproved"`,
    );
  }
}

function mayHold(node: SchemaNode, [step, ...rest]: string[], type: string): boolean {
  if (step === undefined) return node.type === type;
  const field = node.properties?.[step];
  return field ? mayHold(field, rest, type) : node['x-kubernetes-preserve-unknown-fields'] === true;
}

function assertListKeys(node: SchemaNode, path: string): void {
  const { items, properties = {} } = node;
  for (const key of (node['x-kubernetes-list-map-keys'] ?? []) as string[]) {
    if (!items?.required?.includes(key) && items?.properties?.[key]?.default === undefined) {
      throw new Error(`${path}[].${key}: a list's key must be required or have a default`);
    }
  }
  if (items) assertListKeys(items, `${path}[]`);
  for (const [name, field] of Object.entries(properties)) {
    assertListKeys(field, path ? `${path}.${name}` : name);
  }
}
