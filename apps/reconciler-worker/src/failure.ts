import type { Failure } from '@stocktake/cache';
import { backoff, explain } from '@stocktake/core';
import type { Controller } from '@stocktake/declarations';
import { capMessage } from '@stocktake/kube';
import type { Status } from '@stocktake/planner';
import type { Outcome } from './outcome.ts';

const FIRST_RETRY_MS = 5;
const MAX_RETRY_MS = 1_000_000;

interface Attempt {
  controller: Controller;
  /** How the reconcile before it failed. */
  earlier?: Failure;
  givenStatus?: Status;
  traceparent?: string;
}

/** A stall is not retried, and so does not count. */
export function failuresInARow(failure: Failure | undefined): number {
  return failure?.retryAt === undefined ? 0 : failure.count;
}

/** Gives what the key's record keeps of a reconcile that failed, with the time of its retry. */
export function failureAfter({ result, error }: Outcome, attempt: Attempt): Failure | undefined {
  if (result === 'success') return undefined;
  const { controller, earlier, givenStatus, traceparent } = attempt;
  const count = failuresInARow(earlier) + 1;
  const { firstMs = FIRST_RETRY_MS, maxMs = MAX_RETRY_MS } = controller.backoff ?? {};
  const retryAt = result === 'terminal' ? undefined : Date.now() + backoff(count, firstMs, maxMs);
  const ready = givenStatus?.conditions?.find(({ type }) => type === 'Ready');
  const overruled = ready?.status === 'True' ? ready : earlier?.overruled;
  return {
    count,
    since: earlier?.since ?? Date.now(),
    ...(retryAt && { overruled }),
    error: capMessage(explain(error)),
    retryAt,
    traceparent,
  };
}
