import type { KubeObject } from '@stocktake/core';
import { externalResource, type Resource, type Scope } from './resource.ts';

export type Builtin<T> = KubeObject & Omit<T, keyof KubeObject>;

export function builtin<T extends KubeObject>(
  groupVersion: string,
  kind: string,
  plural: string,
  scope?: Scope,
): Resource<T> {
  const [group = '', version = ''] = groupVersion.split('/');
  return externalResource<T>({ group, version, kind, plural, scope });
}
