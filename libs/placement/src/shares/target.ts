import { groupOf } from '@stocktake/core';
import type { Field } from '@stocktake/parsers';
import type { GroupKind } from '../kinds.ts';

/** The workload that a companion names, in its own namespace. An absent group or kind matches any. */
export interface Target extends Partial<GroupKind> {
  name: string;
}

export function required<T>(field: Field, value: T | undefined): T {
  return value ?? field.fail('it is missing', 'add it');
}

export function targetOf(reference: Field, fallback: Partial<GroupKind> = {}): Target {
  const apiVersion = reference.get('apiVersion').string();
  const kind = reference.get('kind');
  const name = reference.get('name');
  return {
    group: apiVersion ? groupOf(apiVersion) : fallback.group,
    kind: required(kind, kind.string() ?? fallback.kind),
    name: required(name, name.string()),
  };
}
