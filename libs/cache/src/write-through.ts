import type { KubeObject } from '@stocktake/core';
import { resourceName, storageKey, type Resource, type Source } from '@stocktake/declarations';
import { projectorFor } from '@stocktake/planner';
import { defineScript } from '@stocktake/queue';
import { encodeEntry } from './entry.ts';
import { viaRedis } from './errors.ts';
import { CacheAddress } from './keys.ts';
import { AHEAD, PRELUDE, STORE } from './lua.ts';

/** `quiet`: the key that wrote it need not run again for it. */
export type WriteManner = 'plain' | 'quiet';

const writeThrough = defineScript<null>(`${PRELUDE}${STORE}${AHEAD}
  local kind, key, namespace, version, how, entry = unpack(ARGV)
  if redis.call('HEXISTS', meta, 'ready') == 0 then return end
  local old = entryOf(kind, key)
  local upTo, _, watched = aheadOf(kind, key)
  if how == 'deleted' then
    if not old or isOlder(version, versionOf(old)) then return end
  else
    -- With no entry, a version that the watch has passed belongs to an object that is gone.
    local floors = redis.call('HMGET', meta, floorField(kind, ''), floorField(kind, namespace))
    local known = old and versionOf(old) or upTo or floors[1] or floors[2]
    if known and not isOlder(known, version) then return end
  end
  setAhead(kind, key, version, how, watched or old or '')
  store(kind, key, old, entry)
`);

async function show(
  address: CacheAddress,
  resource: Resource,
  { metadata }: KubeObject,
  change: [how: string, entry: string],
): Promise<void> {
  const { namespace = '', resourceVersion = '' } = metadata;
  const args = [
    resourceName(resource),
    storageKey(resource, metadata),
    namespace,
    resourceVersion,
    ...change,
  ];
  await viaRedis(writeThrough(address.redis, address.scriptKeys, args));
}

/** Shows the answer to a write to the next run, unless the watch has brought it or something later. */
export function showWrite(
  address: CacheAddress,
  source: Source,
  stored: KubeObject,
  manner: WriteManner,
): Promise<void> {
  const projection = projectorFor(address.controller, source)(stored);
  return show(address, source.resource, stored, [
    manner,
    projection ? encodeEntry(projection) : '',
  ]);
}

/** @param deleted The object at the version that was deleted. */
export function showDelete(
  address: CacheAddress,
  source: Source,
  deleted: KubeObject,
): Promise<void> {
  return show(address, source.resource, deleted, ['deleted', '']);
}
