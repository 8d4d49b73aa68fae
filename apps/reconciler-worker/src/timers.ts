import type { Failure, ReconcileClaim } from '@stocktake/cache';
import { newId, viaRedis, type KeyQueue, type WorkItem } from '@stocktake/queue';

/** When a key is due next if nothing changes: a delayed job, of which each key has one at most. */
export interface Timer {
  item: WorkItem;
  /** In epoch milliseconds. */
  dueAt: number;
  jobId?: string;
}

/** Gives the timers that a reconcile calls for: its retry, and its `requeueAfterMs`. */
export function timersAfter(
  { key, changedAt }: WorkItem,
  { requeueAfterMs }: { requeueAfterMs?: number },
  failure: Failure | undefined,
): Timer[] {
  const timers: Timer[] = [];
  if (failure?.retryAt !== undefined)
    timers.push({
      item: { key, lane: 'live', trigger: 'retry', changedAt },
      dueAt: failure.retryAt,
    });
  if (requeueAfterMs !== undefined)
    timers.push({
      item: { key, lane: 'live', trigger: 'requeue' },
      dueAt: Date.now() + requeueAfterMs,
    });
  return timers;
}

/** Sets the earliest of these timers and the key's own, unless that is to be cancelled. Gives what to remember. */
export async function setTimer(
  runs: KeyQueue,
  claim: ReconcileClaim,
  wanted: Timer[],
  cancelsOwn: boolean,
): Promise<Timer | undefined> {
  const now = Date.now();
  const own = [claim.recall<Timer>('timer')].find((timer) => timer && timer.dueAt > now);
  if (wanted.length === 0 && !cancelsOwn) return own;
  const [next] = [...wanted, ...(own && !cancelsOwn ? [own] : [])].sort(
    (a, b) => a.dueAt - b.dueAt,
  );
  const jobId = newId();
  // Its own is set afresh too, since by another worker's clock it may have fired already.
  if (next)
    await runs.add([{ key: next.item.key, item: next.item }], {
      id: jobId,
      delayMs: Math.max(1, next.dueAt - now),
    });
  if (own?.jobId) await viaRedis(runs.jobs.remove(own.jobId));
  return next && { ...next, jobId };
}
