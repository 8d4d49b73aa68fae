import { groupOf, type KubeObject } from '@stocktake/core';

export interface GroupKind {
  group: string;
  kind: string;
}

export function groupKindOf({
  apiVersion,
  kind,
}: Pick<KubeObject, 'apiVersion' | 'kind'>): GroupKind {
  return { group: groupOf(apiVersion), kind };
}

export function kindKey({ group, kind }: GroupKind, namespace?: string): string {
  return namespace ? `${group}/${kind}/${namespace}` : `${group}/${kind}`;
}
