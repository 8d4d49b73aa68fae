import { isTerminalError, type KubeObject, type TerminalError } from '@stocktake/core';
import type { Controller, EventReport, ReconcileContext } from '@stocktake/declarations';
import { NO_CHILD_CHANGES, planChildren, type ChildPlan, type LiveChild } from './children.ts';
import { createContext, type RunEnvironment } from './context.ts';
import { describeObject } from './sources.ts';
import { nextStatus, stalledConditions, statusOf, type Status } from './status.ts';
import { checkResult, withParsedSpec } from './validation.ts';

/** Everything that one run wants done. Making it writes nothing. */
export interface Plan extends ChildPlan {
  /** The whole wanted status, changed or not. */
  status?: Status;
  /** `onWrite` Events are here only when the plan writes. */
  events: EventReport[];
  requeueAfterMs?: number;
  /** Why the object is stalled until its next change. */
  error?: TerminalError;
  /** Cleanup has succeeded, so the finalizer can go. */
  finalized?: boolean;
}

export function stalledPlan(
  controller: Controller,
  object: KubeObject,
  error: TerminalError,
  now: Date,
): Plan {
  const { reason, message } = error;
  return {
    ...NO_CHILD_CHANGES,
    status: nextStatus(
      controller.for.resource,
      object,
      { verdict: stalledConditions(reason, message) },
      now,
    ),
    events: [{ type: 'Warning', reason, message }],
    error,
  };
}

function blockedMessage(owner: KubeObject, blockers: LiveChild[]): string {
  const names = blockers.map(({ live }) => describeObject(live)).join(', ');
  return `${names} already exists and is not managed by this ${owner.kind}: delete it, or choose another name`;
}

async function planReconcile(
  controller: Controller,
  object: KubeObject,
  context: ReconcileContext,
  current: () => KubeObject,
): Promise<Plan> {
  const result = checkResult(
    await controller.reconcile(withParsedSpec(controller, object), context),
  );
  const changes = result.children
    ? await planChildren(controller, object, result.children, context)
    : NO_CHILD_CHANGES;
  const isBlocked = changes.blockers.length > 0;
  const writes = changes.applies.length + changes.deletes.length > 0;
  const events = (result.events ?? []).filter((event) => !event.onWrite || (writes && !isBlocked));
  let verdict;
  if (isBlocked) {
    const message = blockedMessage(object, changes.blockers);
    events.push({ type: 'Warning', reason: 'ErrResourceExists', message });
    verdict = stalledConditions('ErrResourceExists', message);
  }
  const status = nextStatus(
    controller.for.resource,
    current(),
    { ...result, verdict },
    context.now,
  );
  return { ...changes, status, events, requeueAfterMs: result.requeueAfterMs };
}

async function planCleanup(
  controller: Controller,
  object: KubeObject,
  context: ReconcileContext,
): Promise<Plan> {
  const { finalizer } = controller;
  const finalized =
    finalizer !== undefined && object.metadata.finalizers?.includes(finalizer.name) === true;
  if (finalized) await finalizer.cleanup(withLenientSpec(controller, object), context);
  return { ...NO_CHILD_CHANGES, events: [], finalized };
}

/** An invalid spec must not make an object impossible to delete. */
function withLenientSpec(controller: Controller, object: KubeObject): KubeObject {
  try {
    return withParsedSpec(controller, object);
  } catch {
    return object;
  }
}

/** Runs the controller on one mirrored object. An error that a retry may mend is thrown. */
export async function planRun(
  controller: Controller,
  object: KubeObject,
  environment: RunEnvironment,
): Promise<Plan> {
  const now = environment.now ?? new Date();
  // A reconcile may edit the object it is given; the status we compare with must not move.
  let reported = structuredClone(statusOf(object));
  const current = () => ({ ...object, status: reported });
  const context = createContext(controller, object, { ...environment, now }, async (progress) => {
    reported = nextStatus(controller.for.resource, current(), progress, now);
    if (reported) await environment.publishStatus?.(reported);
  });
  try {
    return object.metadata.deletionTimestamp
      ? await planCleanup(controller, object, context)
      : await planReconcile(controller, object, context, current);
  } catch (error) {
    if (isTerminalError(error)) return stalledPlan(controller, current(), error, now);
    throw error;
  }
}
