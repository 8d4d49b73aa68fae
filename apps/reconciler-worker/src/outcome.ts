import { isApiError, messageOf, TerminalError, type KubeObject } from '@stocktake/core';
import type { Controller, EventReport } from '@stocktake/declarations';
import { nextStatus, stalledPlan, type Plan } from '@stocktake/planner';
import { StaleOwnerError, WriteError } from './writes.ts';

/** How a run ended, and what it leaves to be done. */
export interface Outcome extends Pick<Plan, 'status' | 'blockers' | 'requeueAfterMs'> {
  /** `conflict`: the run saw an outdated mirror, and is retried quietly. */
  result: 'success' | 'terminal' | 'error' | 'conflict';
  /** Absent when the run cannot say which of its earlier Events still hold. */
  events?: EventReport[];
  error?: string;
}

export function outcomeOfPlan({ status, blockers, requeueAfterMs, events, error }: Plan): Outcome {
  return {
    result: error ? 'terminal' : 'success',
    status,
    blockers,
    requeueAfterMs,
    events,
    error: error?.message,
  };
}

function isConflict(error: unknown): boolean {
  if (error instanceof StaleOwnerError) return true;
  const cause = error instanceof WriteError ? error.cause : error;
  return (
    isApiError(cause, 409) ||
    (isApiError(cause, 403) && cause.message.includes('is being terminated'))
  );
}

/** @param plan What the run wanted, if it got that far. */
export function outcomeOfError(
  controller: Controller,
  object: KubeObject,
  error: unknown,
  plan?: Plan,
): Outcome {
  const message = messageOf(error);
  if (isConflict(error)) return { result: 'conflict', blockers: [], error: message };
  const isWrite = error instanceof WriteError;
  const reason = isWrite ? (controller.writeFailureReason ?? 'ApplyFailed') : 'ReconcileFailed';
  if (isWrite && isApiError(error.cause, 400, 422)) {
    const stalled = stalledPlan(controller, object, new TerminalError(reason, message), new Date());
    return { ...outcomeOfPlan(stalled), requeueAfterMs: plan?.requeueAfterMs };
  }
  // Only a controller that reports Ready itself will set it again once the write succeeds.
  const verdict = [{ type: 'Ready', status: false, reason, message }];
  const status = plan?.status?.conditions?.some(({ type }) => type === 'Ready')
    ? nextStatus(controller.for.resource, object, { verdict }, new Date())
    : undefined;
  return {
    result: 'error',
    status,
    blockers: [],
    events: [{ type: 'Warning', reason, message }],
    error: message,
    requeueAfterMs: plan?.requeueAfterMs,
  };
}
