import type { Condition } from '@stocktake/declarations';
import { parseField, type Store } from '@stocktake/queue';

/** Why a key's last reconcile failed. */
export interface Failure {
  /** Reconciles that have failed in a row. */
  count: number;
  error: string;
  /** When the key last began to fail, in epoch milliseconds. */
  since?: number;
  /** In epoch milliseconds; absent when the key waits for its next change. */
  retryAt?: number;
  /** The failed reconcile's span, for the retry to link to. */
  traceparent?: string;
  /** The true `Ready` that the failure replaced. */
  overruled?: Condition;
}

export interface CacheSummary {
  isReady: boolean;
  /** While Redis is too full for the cache: what that needs. */
  full?: string;
  failing: number;
  /** Some of the failing keys. */
  failures: (Failure & { key: string })[];
}

export async function summarizeCache(
  { redis, prefix }: Store,
  maxFailures: number,
): Promise<CacheSummary> {
  const [[ready, full], failing, sample] = await Promise.all([
    redis.hmget(`${prefix}:meta`, 'ready', 'full'),
    redis.scard(`${prefix}:failing`),
    redis.srandmember(`${prefix}:failing`, maxFailures),
  ]);
  const read = async (key: string) => {
    const failure = parseField<Failure>(await redis.hget(`${prefix}:key:${key}`, 'failure'));
    return failure ? [{ key, ...failure }] : [];
  };
  const failures = (await Promise.all(sample.sort().map(read))).flat();
  return { isReady: Boolean(ready), full: full ?? undefined, failing, failures };
}
