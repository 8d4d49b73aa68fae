import type { KubeObject } from '@stocktake/core';
import { externalResource, type Resource, type Scope, type StatusStyle } from './resource.ts';

export type Builtin<T> = KubeObject & Omit<T, keyof KubeObject>;

const builtinKinds = new Map<string, Resource>();

export function builtin<T extends KubeObject>(
  groupVersion: string,
  kind: string,
  plural: string,
  options: { scope?: Scope; status?: StatusStyle } = {},
): Resource<T> {
  const [group = '', version = ''] = groupVersion.split('/');
  const resource = externalResource<T>({ group, version, kind, plural, ...options });
  builtinKinds.set(`${group}/${kind}`, resource);
  return resource;
}

export function builtinResource(group: string, kind: string): Resource | undefined {
  return builtinKinds.get(`${group}/${kind}`);
}

/** Whether Kubernetes itself serves the kind, however it was declared. */
export function isBuiltin({ group, kind }: Resource): boolean {
  return builtinKinds.has(`${group}/${kind}`);
}
