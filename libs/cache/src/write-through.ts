import type { KubeObject } from '@stocktake/core';
import { resourceName, storageKey, type Resource } from '@stocktake/declarations';
import type { Projection } from '@stocktake/planner';
import { encodeEntry } from './entry.ts';

/** The answer to a write of ours. It goes into the cache ahead of the watch, for the next reconcile to see. */
export interface WriteThrough {
  kind: string;
  key: string;
  namespace: string;
  version: string;
  how: 'written' | 'deleted';
  entry: string;
}

/** @param kept What the cache keeps of the object, or `deleted` if it was deleted at this version. */
export function writeThroughOf(
  resource: Resource,
  { metadata }: KubeObject,
  kept: Projection | undefined | 'deleted',
): WriteThrough {
  return {
    kind: resourceName(resource),
    key: storageKey(resource, metadata),
    namespace: metadata.namespace ?? '',
    version: metadata.resourceVersion ?? '',
    how: kept === 'deleted' ? 'deleted' : 'written',
    entry: typeof kept === 'object' ? encodeEntry(kept) : '',
  };
}
