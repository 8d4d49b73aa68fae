import type { MirrorAddress } from './keys.ts';

/** Why a key's last run failed. */
export interface Failure {
  /** Runs that have failed in a row. */
  count: number;
  error: string;
  /** In epoch milliseconds; absent when the key waits for its next change. */
  retryAt?: number;
  /** The failed run's span, for the retry to link to. */
  traceparent?: string;
}

export interface MirrorSummary {
  isReady: boolean;
  objects: number;
  failing: number;
  /** Some of the failing keys. */
  failures: (Failure & { key: string })[];
}

export async function summarizeMirror(address: MirrorAddress, maxFailures: number): Promise<MirrorSummary> {
  const { redis, controller } = address;
  const hash = address.state('failures');
  const [ready, objects, failing, sample] = await Promise.all([
    redis.hexists(address.state('meta'), 'ready'),
    redis.hlen(address.objects(controller.for.resource)),
    redis.hlen(hash),
    redis.hrandfield(hash, maxFailures) as Promise<string[]>,
  ]);
  const keys = sample.sort();
  const records = keys.length > 0 ? await redis.hmget(hash, ...keys) : [];
  const failures = keys.flatMap((key, at) => {
    const record = records[at];
    return record ? [{ key, ...(JSON.parse(record) as Failure) }] : [];
  });
  return { isReady: ready === 1, objects, failing, failures };
}
