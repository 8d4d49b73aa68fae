import type { RedisClient } from '@stocktake/queue';

/** Why a key's last run failed. */
export interface Failure {
  /** Runs that have failed in a row. */
  count: number;
  error: string;
  /** When the key last began to fail, in epoch milliseconds. */
  since?: number;
  /** In epoch milliseconds; absent when the key waits for its next change. */
  retryAt?: number;
  /** The failed run's span, for the retry to link to. */
  traceparent?: string;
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
  redis: RedisClient,
  prefix: string,
  maxFailures: number,
): Promise<CacheSummary> {
  const hash = `${prefix}:failures`;
  const [[ready, full], failing, sample] = await Promise.all([
    redis.hmget(`${prefix}:meta`, 'ready', 'full'),
    redis.hlen(hash),
    redis.hrandfield(hash, maxFailures) as Promise<string[]>,
  ]);
  const keys = sample.sort();
  const records = keys.length > 0 ? await redis.hmget(hash, ...keys) : [];
  const failures = keys.flatMap((key, at) => {
    const record = records[at];
    return record ? [{ key, ...(JSON.parse(record) as Failure) }] : [];
  });
  return { isReady: Boolean(ready), full: full ?? undefined, failing, failures };
}
