// A result's `ifWritten` holds only once the children are as it returned them.
import type { KubeObject } from '@stocktake/core';
import type { ConditionReport, ReconcileResult } from '@stocktake/declarations';
import { describeObject } from './sources.ts';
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

/** Gives the `Ready` of a reconcile whose own must wait for a child, so that an earlier true one does not stand. */
export function verdictIfUnwritten(
  { conditions, ifWritten }: ReconcileResult,
  awaited: KubeObject | undefined,
): ConditionReport[] {
  const isReady = ({ type }: ConditionReport) => type === 'Ready';
  if (!ifWritten?.conditions?.some(isReady) || conditions?.some(isReady)) return [];
  const message = `${awaited ? describeObject(awaited) : 'a child'} is being deleted or has just changed, and is written after that`;
  return [{ type: 'Ready', status: false, reason: 'ChildrenPending', message }];
}
