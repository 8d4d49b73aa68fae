// A result's `ifWritten` holds only once the children are as it returned them.
import type { ReconcileResult } from '@stocktake/declarations';
import type { StatusUpdate } from './status-change.ts';
import type { Status } from './status.ts';

/** What a reconcile itself says of the status. */
export type Report = Pick<StatusUpdate, 'status' | 'addToStatus' | 'keptFields' | 'conditions'>;

/** A step that was not taken would be asked for again at once, without end. The child's change wakes its owner anyway. */
const MIN_REQUEUE_MS = 30_000;

export function reportIfWritten(result: ReconcileResult): Report {
  const { status, addToStatus, conditions, ifWritten } = result;
  if (!ifWritten) return { status, addToStatus, conditions };
  return {
    status,
    addToStatus: ifWritten.status ? { ...addToStatus, ...ifWritten.status } : addToStatus,
    conditions: [...(conditions ?? []), ...(ifWritten.conditions ?? [])],
  };
}

/** Gives the rest of the result's status. The fields of `ifWritten` stay as `known` has them. */
export function reportIfUnwritten(result: ReconcileResult, known: Status = {}): Report {
  const { status, addToStatus, conditions, ifWritten } = result;
  const stated = { ...status, ...addToStatus };
  const isKept = (name: string) => !Object.hasOwn(stated, name) && known[name] !== undefined;
  const kept = Object.keys(ifWritten?.status ?? {}).filter(isKept);
  const keptFields = Object.fromEntries(kept.map((name) => [name, known[name]]));
  return { status, addToStatus, conditions, keptFields };
}

export function requeueIfUnwritten({ requeueAfterMs }: ReconcileResult): number | undefined {
  return requeueAfterMs === undefined ? undefined : Math.max(requeueAfterMs, MIN_REQUEUE_MS);
}
