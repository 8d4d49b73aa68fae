import { isTerminalError, type KubeObject, type TerminalError } from '@stocktake/core';
import type {
  Controller,
  EventReport,
  ReconcileContext,
  ReconcileResult,
  StatusReport,
} from '@stocktake/declarations';
import {
  NO_CHILD_CHANGES,
  planChildren,
  type ChildKnowledge,
  type ChildPlan,
  type LiveChild,
} from './children.ts';
import { createContext, type ReconcileEnvironment } from './context.ts';
import { holdsFinalizer, isPresent, withoutMark } from './left-scope.ts';
import { LeftOutGuard } from './left-out.ts';
import { ReadLog } from './read-log.ts';
import { describeObject } from './sources.ts';
import { nextStatus, stalledConditions, statusOf, type Status } from './status.ts';
import { checkCleanupResult, checkResult, withParsedSpec } from './validation.ts';

/** Everything that one run wants done. Making it writes nothing. */
export interface Plan extends ChildPlan {
  /** The whole wanted status, changed or not. */
  status?: Status;
  /** What the reconcile itself said, which is kept even if a write fails. */
  report?: StatusReport<KubeObject>;
  /** `onWrite` Events are here only when the plan writes. */
  events: EventReport[];
  requeueAfterMs?: number;
  /** Absent when a child is blocked. */
  afterChildren?: ReconcileResult['afterChildren'];
  /** Why the object is stalled until its next change. */
  error?: TerminalError;
  /** Cleanup has succeeded, so the finalizer can go. */
  finalized?: boolean;
}

/** One run's surroundings. `current` is the object with the status that the run has reported so far. */
interface Stage extends ChildKnowledge {
  controller: Controller;
  context: ReconcileContext;
  reads: ReadLog;
  current: () => KubeObject;
}

function stalledPlan(
  { controller, context, current }: Stage,
  error: TerminalError,
  report?: Plan['report'],
): Plan {
  const { reason, message, afterMs } = error;
  const verdict = stalledConditions(reason, message);
  return {
    ...NO_CHILD_CHANGES,
    status: nextStatus(controller.for.resource, current(), { ...report, verdict }, context.now),
    events: [{ type: 'Warning', reason, message, ...(afterMs && { afterMs }) }],
    error,
  };
}

function blockedMessage(owner: KubeObject, blockers: LiveChild[]): string {
  const names = blockers.map(({ live }) => describeObject(live)).join(', ');
  return `${names} already exists and is not managed by this ${owner.kind}: delete it, or choose another name`;
}

async function planChanges(stage: Stage, object: KubeObject): Promise<Plan> {
  const { controller, context, reads } = stage;
  const result = checkResult(
    await controller.reconcile(reads.watchStatusOf(withParsedSpec(controller, object)), context),
  );
  const report = { status: result.status, conditions: result.conditions };
  let changes = NO_CHILD_CHANGES;
  try {
    if (result.children) changes = await planChildren(controller, object, result.children, stage);
  } catch (error) {
    if (isTerminalError(error)) return stalledPlan(stage, error, report);
    throw error;
  }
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
    stage.current(),
    { ...report, verdict },
    context.now,
  );
  const { requeueAfterMs, afterChildren } = result;
  return {
    ...changes,
    status,
    report,
    events,
    requeueAfterMs,
    ...(!isBlocked && { afterChildren }),
  };
}

async function planCleanup(
  { controller, context, current }: Stage,
  object: KubeObject,
): Promise<Plan> {
  if (!holdsFinalizer(controller, object)) return { ...NO_CHILD_CHANGES, events: [] };
  const returned = await controller.finalizer?.cleanup(
    withLenientSpec(controller, withoutMark(object)),
    context,
  );
  const { events = [], requeueAfterMs, ...report } = checkCleanupResult(returned);
  if (requeueAfterMs === undefined) return { ...NO_CHILD_CHANGES, events, finalized: true };
  const own = report.conditions?.find(({ type }) => type === 'Ready');
  const verdict = [{ type: 'Ready', reason: 'CleaningUp', ...own, status: false }];
  const status = nextStatus(
    controller.for.resource,
    current(),
    { ...report, verdict },
    context.now,
  );
  return { ...NO_CHILD_CHANGES, events, requeueAfterMs, status };
}

/** Whether the object should hold the controller's finalizer. */
export function wantsFinalizer(controller: Controller, object: KubeObject): boolean {
  const { finalizer } = controller;
  if (!finalizer || object.metadata.deletionTimestamp || !isPresent(object)) return false;
  return finalizer.when?.(withLenientSpec(controller, object)) ?? true;
}

/** Whether a run cleans up, and does not reconcile. */
export function isCleaningUp(controller: Controller, object: KubeObject): boolean {
  if (object.metadata.deletionTimestamp) return true;
  return holdsFinalizer(controller, object) && !wantsFinalizer(controller, object);
}

/** An invalid spec must not make an object impossible to delete. */
function withLenientSpec(controller: Controller, object: KubeObject): KubeObject {
  try {
    return withParsedSpec(controller, object);
  } catch {
    return object;
  }
}

/** Runs the controller on one cached object. An error that a retry may mend is thrown. */
export async function planReconcile(
  controller: Controller,
  object: KubeObject,
  environment: ReconcileEnvironment,
): Promise<Plan> {
  const now = environment.now ?? new Date();
  // A reconcile may edit the object it is given; the status we compare with must not move.
  let reported = structuredClone(statusOf(object));
  const current = () => ({ ...object, status: reported });
  const guard = new LeftOutGuard();
  const { reads = new ReadLog() } = environment;
  const context = createContext(
    controller,
    object,
    { ...environment, now, guard, reads },
    async (progress) => {
      reported = nextStatus(controller.for.resource, current(), progress, now);
      if (reported) await environment.publishStatus?.(reported);
    },
  );
  const { cache, revealDigest, assumesApplied } = environment;
  const stage = { controller, context, current, cache, guard, reads, revealDigest, assumesApplied };
  try {
    return await (isCleaningUp(controller, object) ? planCleanup : planChanges)(stage, object);
  } catch (error) {
    if (isTerminalError(error)) return stalledPlan(stage, error);
    throw error;
  }
}
