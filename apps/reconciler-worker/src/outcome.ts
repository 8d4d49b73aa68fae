import { explain, isApiError, type KubeObject } from '@stocktake/core';
import type { Controller, EventReport } from '@stocktake/declarations';
import {
  changeOf,
  failedVerdict,
  stalledVerdict,
  writeFailureReasonOf,
  type Plan,
  type StatusChange,
  type StatusUpdate,
} from '@stocktake/planner';
import { StaleOwnerError, WriteError } from './writes.ts';

/** How a run ended, and what it leaves to be done. */
export interface Outcome extends Pick<Plan, 'change' | 'blockers' | 'requeueAfterMs'> {
  /** `conflict`: the run saw an outdated cache, and is retried quietly. */
  result: 'success' | 'terminal' | 'error' | 'conflict';
  /** Absent when the run cannot say which of its earlier Events still hold. */
  events?: EventReport[];
  error?: unknown;
  /** The failure often passes by itself, so it is no warning yet. */
  mayPass?: boolean;
}

export function outcomeOfPlan({ change, blockers, requeueAfterMs, events, error }: Plan): Outcome {
  return {
    result: error ? 'terminal' : 'success',
    change,
    blockers,
    requeueAfterMs,
    events,
    error,
    mayPass: Boolean(error?.afterMs),
  };
}

/** A 409 mostly means that the cache was behind, which passes. One that keeps coming is a fault. */
const QUIET_CONFLICTS = { byController: 5, byStocktake: 12 };

function isPassingConflict(error: unknown, earlierFailures: number): boolean {
  if (error instanceof StaleOwnerError) return true;
  const isWrite = error instanceof WriteError;
  const cause = isWrite ? error.cause : error;
  if (isApiError(cause, 403)) return cause.message.includes('is being terminated');
  return (
    isApiError(cause, 409) &&
    earlierFailures < QUIET_CONFLICTS[isWrite ? 'byStocktake' : 'byController']
  );
}

export interface FailedReconcile {
  controller: Controller;
  object: KubeObject;
  /** What the run wanted, if it got that far. */
  plan?: Plan;
  reported?: StatusChange;
  earlierFailures: number;
}

function verdictOn(
  error: unknown,
  { controller, object, plan, reported }: FailedReconcile,
): StatusUpdate {
  const message = explain(error);
  if (!(error instanceof WriteError) || object.metadata.deletionTimestamp) {
    const reason = object.metadata.deletionTimestamp ? 'CleanupFailed' : 'ReconcileFailed';
    return { verdict: failedVerdict(reason, message, reported, plan?.report) };
  }
  const reason = writeFailureReasonOf(controller);
  return isApiError(error.cause, 400, 422)
    ? { verdict: stalledVerdict(reason, message), isFinal: true }
    : { verdict: [{ type: 'Ready', status: false, reason, message }] };
}

/** Every error here is retried: only the controller can call one terminal. The status that it returned is kept. */
export function outcomeOfError(error: unknown, failed: FailedReconcile): Outcome {
  const { controller, object, plan, earlierFailures } = failed;
  const change = (update: StatusUpdate) => changeOf(controller, object, update, new Date());
  if (isPassingConflict(error, earlierFailures))
    return {
      result: 'conflict',
      change: change({ status: plan?.report?.status }),
      blockers: [],
      error,
    };
  const reason = error instanceof WriteError ? writeFailureReasonOf(controller) : 'ReconcileFailed';
  return {
    result: 'error',
    change: change({ ...plan?.report, ...verdictOn(error, failed) }),
    blockers: [],
    error,
    events: [
      ...(plan?.events.filter(({ onWrite }) => !onWrite) ?? []),
      { type: 'Warning', reason, message: explain(error) },
    ],
    requeueAfterMs: plan?.requeueAfterMs,
  };
}
