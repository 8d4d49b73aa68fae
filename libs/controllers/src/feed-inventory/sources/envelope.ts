import type { KubeObject } from '@stocktake/core';

export function envelope({ apiVersion, kind, metadata }: KubeObject): KubeObject {
  return { apiVersion, kind, metadata: { name: metadata.name } };
}
