// When a cluster is sent a feed again. An agent can keep an older object than its Description holds,
// and applies all of it afresh at any change.
import { backoff } from '@stocktake/core';
import type { DeliveryTracking } from '@stocktake/types';

const FIRST_WAIT_MS = 15_000;
const LONGEST_WAIT_MS = 300_000;
export const MAX_RESENDS = 5;

/** What one look at a cluster found. */
export interface Lag {
  /** It was sent a new version of some feed since the last look. */
  isNewlySent: boolean;
  /** It shows an older version of something. */
  isBehind: boolean;
  /** A feed that may arrive if it is sent again. */
  feed?: string;
  /** That is worth trying however often it has failed. */
  isEndless?: boolean;
  /** A feed that changed in the cluster more often than it was sent. */
  replayed?: string;
}

type Resending = Pick<DeliveryTracking, 'behindSince' | 'resent'> & { recheckAt?: number };

/** Gives the record of a cluster's lag, with a new `resent` if it is time to send again. */
export function planResend(earlier: DeliveryTracking, lag: Lag, now: number): Resending {
  const { isNewlySent, isBehind, feed, isEndless, replayed } = lag;
  const resent =
    earlier.resent && isNewlySent ? { ...earlier.resent, attempts: 0 } : earlier.resent;
  const { serial = 0, attempts = 0 } = resent ?? {};
  const again = (key: string) => ({ feed: key, serial: serial + 1, attempts: attempts + 1 });
  // Our own resend is one more change than was counted, so this is done only once.
  if (!isBehind) return { resent: replayed && attempts === 0 ? again(replayed) : resent };

  const since = earlier.behindSince && !isNewlySent ? Date.parse(earlier.behindSince) : now;
  const dueAt = since + backoff(attempts + 1, FIRST_WAIT_MS, LONGEST_WAIT_MS);
  const behindSince = new Date(since).toISOString();
  if (now < dueAt) return { resent, behindSince, recheckAt: dueAt };
  if (!feed || (attempts >= MAX_RESENDS && !isEndless)) return { resent, behindSince };
  return { resent: again(feed), behindSince: new Date(now).toISOString() };
}

/** Tells whether a cluster has been behind for so long that it will not catch up by itself. */
export function hasWaited({ behindSince }: DeliveryTracking, now: number): boolean {
  return behindSince !== undefined && now - Date.parse(behindSince) >= FIRST_WAIT_MS;
}
