import { isApiError, messageOf, type KubeObject } from '@stocktake/core';
import type { ConditionReport, Controller, EventReport } from '@stocktake/declarations';
import {
  nextStatus,
  stalledConditions,
  statusOf,
  type Plan,
  type Status,
} from '@stocktake/planner';
import { StaleOwnerError, WriteError } from './writes.ts';

/** How a run ended, and what it leaves to be done. */
export interface Outcome extends Pick<Plan, 'status' | 'blockers' | 'requeueAfterMs'> {
  /** `conflict`: the run saw an outdated cache, and is retried quietly. */
  result: 'success' | 'terminal' | 'error' | 'conflict';
  /** Absent when the run cannot say which of its earlier Events still hold. */
  events?: EventReport[];
  error?: string;
  /** The failure often passes by itself, so it is no warning yet. */
  mayPass?: boolean;
}

export function outcomeOfPlan({ status, blockers, requeueAfterMs, events, error }: Plan): Outcome {
  return {
    result: error ? 'terminal' : 'success',
    status,
    blockers,
    requeueAfterMs,
    events,
    error: error?.message,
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

/** What the run returned, without the claim that this generation has been carried out. */
function unfinishedStatus(object: KubeObject, plan: Plan | undefined): Status | undefined {
  if (!plan?.report?.status || !plan.status) return undefined;
  const { conditions, observedGeneration } = statusOf(object) ?? {};
  const { status: own } = plan.report;
  return {
    ...plan.status,
    ...(!('conditions' in own) && { conditions }),
    ...(!('observedGeneration' in own) && { observedGeneration }),
  };
}

function verdictOn(
  error: unknown,
  reason: string,
  plan: Plan | undefined,
): ConditionReport[] | undefined {
  const message = messageOf(error);
  if (error instanceof WriteError && isApiError(error.cause, 400, 422))
    return stalledConditions(reason, message);
  // Only a controller that reports Ready itself will set it again once the write succeeds.
  const reportsReady = plan?.status?.conditions?.some(({ type }) => type === 'Ready');
  return reportsReady ? [{ type: 'Ready', status: false, reason, message }] : undefined;
}

export interface FailedReconcile {
  controller: Controller;
  object: KubeObject;
  /** What the run wanted, if it got that far. */
  plan?: Plan;
  earlierFailures: number;
}

/** Every error here is retried: only the controller can call one terminal. */
export function outcomeOfError(
  error: unknown,
  { controller, object, plan, earlierFailures }: FailedReconcile,
): Outcome {
  const message = messageOf(error);
  const unfinished = { status: unfinishedStatus(object, plan), blockers: [], error: message };
  if (isPassingConflict(error, earlierFailures)) return { result: 'conflict', ...unfinished };
  const reason =
    error instanceof WriteError
      ? (controller.writeFailureReason ?? 'ApplyFailed')
      : 'ReconcileFailed';
  const verdict = object.metadata.deletionTimestamp
    ? [{ type: 'Ready', status: false, reason: 'CleanupFailed', message }]
    : verdictOn(error, reason, plan);
  return {
    result: 'error',
    ...unfinished,
    ...(verdict && {
      status: nextStatus(controller.for.resource, object, { ...plan?.report, verdict }, new Date()),
    }),
    events: [
      ...(plan?.events.filter(({ onWrite }) => !onWrite) ?? []),
      { type: 'Warning', reason, message },
    ],
    requeueAfterMs: plan?.requeueAfterMs,
  };
}
