import type { EventReport } from '@stocktake/declarations';
import { eventNameOf, eventTaskOf, SYNC_TRIGGER, toQueued } from '@stocktake/pipeline';
import type { ReconcileSetting } from './setting.ts';

/**
 * Gives a reconcile's Events for the status-writer, and the names of the standing ones to remember.
 * A standing Event is queued when it is first reported. After a flush, the cluster may have it already.
 */
export function queuedEventsOf(
  { claim, object }: ReconcileSetting,
  events: EventReport[],
  traceparent: string | undefined,
) {
  const mayBeRecorded = claim.item.trigger === SYNC_TRIGGER;
  const tasks = events.map((report) => ({
    ...eventTaskOf(object, report),
    ...{ mayBeRecorded, traceparent },
  }));
  const standing = tasks.filter(({ onWrite }) => !onWrite);
  const earlier = claim.recall<string[]>('reported') ?? [];
  return {
    reported: standing.length > 0 ? standing.map(eventNameOf) : undefined,
    standingEvents: toQueued(standing.filter((task) => !earlier.includes(eventNameOf(task)))),
    routineEvents: toQueued(tasks.filter(({ onWrite }) => onWrite)),
  };
}
