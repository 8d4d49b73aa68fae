import type { KubeObject } from '@stocktake/core';
import type { Status } from '@stocktake/planner';
import { defineScript } from '@stocktake/queue';
import { decodeEntry } from './entry.ts';
import type { CacheAddress } from './keys.ts';
import { PRELUDE } from './lua.ts';

/** The latest status of one object, on its way to the API server. */
export interface PendingStatus {
  uid: string;
  /** The generation that it was computed from. */
  generation?: number;
  status: Status;
  changedAt?: number;
  traceparent?: string;
}

export interface TakenStatus extends PendingStatus {
  cached?: KubeObject;
  /** Ends the wait, unless a later status has come. Returns the object as the cache now has it. */
  settle(): Promise<KubeObject | undefined>;
}

const peek = defineScript<[pending: string | null, entry: string | null]>(`${PRELUDE}
  return {redis.call('HGET', at('pending'), ARGV[2]), entryOf(ARGV[1], ARGV[2])}
`);

const settle = defineScript<string | null>(`${PRELUDE}
  local primary, key, pending = unpack(ARGV)
  if redis.call('HGET', at('pending'), key) == pending then redis.call('HDEL', at('pending'), key) end
  return entryOf(primary, key)
`);

export async function readPendingStatus(
  address: CacheAddress,
  key: string,
): Promise<TakenStatus | undefined> {
  const { redis, scriptKeys, primary } = address;
  const [pending, entry] = await peek(redis, scriptKeys, [primary, key]);
  if (!pending) return undefined;
  return {
    ...(JSON.parse(pending) as PendingStatus),
    cached: entry ? decodeEntry(entry) : undefined,
    async settle() {
      const current = await settle(redis, scriptKeys, [primary, key, pending]);
      return current ? decodeEntry(current) : undefined;
    },
  };
}
