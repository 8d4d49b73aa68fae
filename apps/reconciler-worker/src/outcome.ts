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

/** How a reconcile ended, and what it leaves to be done. */
export interface Outcome extends Pick<Plan, 'change' | 'blockers' | 'requeueAfterMs'> {
  /** `conflict`: the reconcile saw an outdated cache, and is retried quietly. */
  result: 'success' | 'terminal' | 'error' | 'conflict';
  /** Absent when the reconcile cannot say which of its earlier Events still hold. */
  events?: EventReport[];
  error?: unknown;
  /** The failure often passes by itself, so it is no warning yet. */
  mayPass?: boolean;
}

/** No watch tells when an object that the cache lacks gives up a child's name. */
const UNCACHED_BLOCKER_POLL_MS = 15_000;

export function outcomeOfPlan(plan: Plan): Outcome {
  const { change, blockers, events, error } = plan;
  const requeueAfterMs = blockers.some(({ isUncached }) => isUncached)
    ? Math.min(plan.requeueAfterMs ?? Infinity, UNCACHED_BLOCKER_POLL_MS)
    : plan.requeueAfterMs;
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
  /** With the status that it has, or is about to get. */
  object: KubeObject;
  /** What the reconcile wanted, if it got that far. */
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
      change: change({ ...plan?.report, conditions: undefined }),
      blockers: [],
      // The retry does not clean up again, and so has none of its Events.
      events: plan?.finalized ? plan.events : undefined,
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
