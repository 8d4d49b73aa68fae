import type { KubeObject } from '@stocktake/core';
import { resourceName, storageKey, type Resource } from '@stocktake/declarations';
import type { Projection } from '@stocktake/planner';
import { encodeEntry } from './entry.ts';
import { STORING } from './lua.ts';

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

/** Does nothing if the watch has brought the write, or something later. */
export const WRITE_THROUGH = `${STORING}
  local function writeThrough(write)
    if redis.call('HEXISTS', meta, 'ready') == 0 then return end
    local kind, key = write.kind, write.key
    local old = entryOf(kind, key)
    local upTo, _, watched = aheadOf(kind, key)
    if write.how == 'deleted' then
      if not old or isOlder(write.version, versionOf(old)) then return end
    else
      -- With no entry, a version that the watch has passed belongs to an object that is gone.
      local positions = redis.call('HMGET', meta, positionField(kind, ''), positionField(kind, write.namespace))
      local known = old and versionOf(old) or upTo or positions[1] or positions[2]
      if known and not isOlder(known, write.version) then return end
    end
    setAhead(kind, key, write.version, write.how, watched or old or '')
    store(kind, key, old, write.entry)
  end
`;
