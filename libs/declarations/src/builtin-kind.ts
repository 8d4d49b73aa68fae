import type { KubeObject } from '@stocktake/core';
import { externalResource, type Resource, type Scope, type StatusStyle } from './resource.ts';

export type Builtin<T> = KubeObject & Omit<T, keyof KubeObject>;

const builtinKinds = new Set<string>();

export function builtin<T extends KubeObject>(
  groupVersion: string,
  kind: string,
  plural: string,
  options: { scope?: Scope; status?: StatusStyle } = {},
): Resource<T> {
  const [group = '', version = ''] = groupVersion.split('/');
  builtinKinds.add(`${group}/${kind}`);
  return externalResource<T>({ group, version, kind, plural, ...options });
}

/** Whether Kubernetes itself serves the kind, however it was declared. */
export function isBuiltin({ group, kind }: Resource): boolean {
  return builtinKinds.has(`${group}/${kind}`);
}
