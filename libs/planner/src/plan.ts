import { explain, isTerminalError, TerminalError, type KubeObject } from '@stocktake/core';
import type {
  Controller,
  EventReport,
  ReconcileContext,
  ReconcileResult,
} from '@stocktake/declarations';
import type { ChildKnowledge } from './child-changes.ts';
import { ChildKinds } from './child-kinds.ts';
import { planByNamespace } from './child-pages.ts';
import {
  findExisting,
  NO_CHILD_CHANGES,
  planChildren,
  type ChildPlan,
  type LiveChild,
} from './children.ts';
import { createContext, type ReconcileEnvironment } from './context.ts';
import { isCleaningUp } from './finalizer.ts';
import {
  reportIfUnwritten,
  reportIfWritten,
  requeueIfUnwritten,
  verdictIfUnwritten,
  type Report,
} from './if-written.ts';
import { holdsFinalizer, withoutMark } from './left-scope.ts';
import { LeftOutGuard } from './left-out.ts';
import { limitGroupOf } from './limit-group.ts';
import { ReadLog } from './read-log.ts';
import { describeObject, ownedOrThrow } from './sources.ts';
import { changeOf, followedBy, type StatusChange, type StatusUpdate } from './status-change.ts';
import { statusOf, type Status } from './status.ts';
import { faultOf, withoutFault } from './unreadable.ts';
import { checkCleanupResult, checkResult, withLenientSpec, withParsedSpec } from './validation.ts';
import { failedVerdict, stalledVerdict } from './verdicts.ts';

/** What a reconcile leaves besides its children. */
interface Ending {
  /** What it wants of the status, after any reports. */
  change?: StatusChange;
  /** What the controller itself said of the status, which is kept even if the reconcile fails. */
  report?: Report;
  requeueAfterMs?: number;
}

/** Everything that one reconcile wants done. Making it writes nothing. */
export interface Plan extends ChildPlan, Ending {
  /** Takes the place of the plan's own ending unless every child is written. */
  ifUnwritten?: Ending;
  /** `onWrite` Events are here only when the plan writes. */
  events: EventReport[];
  /** Absent when a child is blocked. */
  afterChildren?: ReconcileResult['afterChildren'];
  /** Why the object is stalled until its next change. */
  error?: TerminalError;
  /** An error that the reconcile returned, and that a retry may mend. */
  failure?: unknown;
  /** Cleanup has succeeded, so the finalizer can go. */
  finalized?: boolean;
}

/** One reconcile's surroundings. */
interface Stage extends ChildKnowledge {
  controller: Controller;
  context: ReconcileContext;
  reads: ReadLog;
  isCleanedUp?: boolean;
  /** What the reconcile has reported so far. */
  reported: () => StatusChange | undefined;
  knownStatus: () => Status | undefined;
  changeFor: (update: StatusUpdate) => StatusChange | undefined;
}

function stalledPlan(stage: Stage, error: TerminalError, report?: Report): Plan {
  const { reason, message, afterMs } = error;
  const verdict = stalledVerdict(reason, message);
  return {
    ...NO_CHILD_CHANGES,
    change: stage.changeFor({ ...report, verdict, isFinal: true }),
    events: [{ type: 'Warning', reason, message, ...(afterMs && { afterMs }) }],
    error,
  };
}

/** The plan of a reconcile that returned an error with the rest of its result. */
function withError(stage: Stage, plan: Plan, error: unknown): Plan {
  if (error === undefined || error === null) return plan;
  if (isTerminalError(error)) {
    const { change, events } = stalledPlan(stage, error, plan.report);
    return { ...plan, change, events: [...plan.events, ...events], error };
  }
  const verdict = failedVerdict('ReconcileFailed', explain(error), stage.reported(), plan.report);
  return { ...plan, change: stage.changeFor({ ...plan.report, verdict }), failure: error };
}

function blockedMessage(owner: KubeObject, blockers: LiveChild[]): string {
  const names = blockers.map(({ live }) => describeObject(live)).join(', ');
  return `${names} already exists and is not managed by this ${owner.kind}: delete it, or choose another name`;
}

async function planAllChildren(
  stage: Stage,
  object: KubeObject,
  result: ReconcileResult,
): Promise<ChildPlan> {
  const { controller, cache } = stage;
  const { children, childrenByNamespace: wanted } = result;
  const paged = wanted && ownedOrThrow(controller, wanted.kind);
  const kinds = stage.kinds.all.filter((owned) => owned !== paged);
  const earlier = children
    ? await planChildren(controller, object, children, {
        ...stage,
        existing: await findExisting(cache, kinds, object),
      })
    : NO_CHILD_CHANGES;
  return wanted ? planByNamespace(controller, object, { earlier, wanted }, stage) : earlier;
}

/** Gives the plan of a result whose children are planned. `isWritten`: they all get to be as wanted. */
function completePlan(
  stage: Stage,
  object: KubeObject,
  { result, changes }: { result: ReconcileResult; changes: ChildPlan },
  isWritten: boolean,
): Plan {
  const { blockers, missingKind, isPartial } = changes;
  const isWithheld = !isWritten && result.ifWritten !== undefined;
  const plan: Plan = {
    ...changes,
    report: isWithheld ? reportIfUnwritten(result, stage.knownStatus()) : reportIfWritten(result),
    events: eventsOf(result, changes),
    requeueAfterMs: isWithheld ? requeueIfUnwritten(result) : result.requeueAfterMs,
  };
  const message = blockers.length > 0 && blockedMessage(object, blockers);
  if (message) plan.events.push({ type: 'Warning', reason: 'ErrResourceExists', message });
  // The generation is not carried out until the last of its children is written.
  if (isPartial) plan.requeueAfterMs = 0;
  else if (message) {
    const verdict = stalledVerdict('ErrResourceExists', message);
    plan.change = stage.changeFor({ ...plan.report, verdict, isFinal: true });
  } else {
    const verdict = isWithheld ? verdictIfUnwritten(result, changes.awaitedChild) : [];
    plan.change = stage.changeFor({ ...plan.report, verdict, isFinal: !isWithheld });
    if (!missingKind) plan.afterChildren = result.afterChildren;
  }
  return withError(stage, plan, result.error ?? missingKind);
}

function eventsOf({ events = [] }: ReconcileResult, changes: ChildPlan): EventReport[] {
  const { applies, deletes, blockers, missingKind } = changes;
  const writes = applies.length + deletes.length > 0 && blockers.length === 0 && !missingKind;
  return events.filter(({ onWrite }) => !onWrite || writes);
}

async function planChanges(stage: Stage, object: KubeObject): Promise<Plan> {
  const { controller, context, reads } = stage;
  const fault = faultOf(object);
  if (fault) throw new TerminalError(fault.reason, fault.message);
  const parsed = withParsedSpec(controller, object);
  // An object whose group is unknown would be reconciled outside its limit.
  limitGroupOf(controller, parsed);
  const result = checkResult(await controller.reconcile(reads.watchStatusOf(parsed), context));
  let changes: ChildPlan;
  try {
    changes = await planAllChildren(stage, object, result);
  } catch (error) {
    if (!isTerminalError(error)) throw error;
    return stalledPlan(stage, error, reportIfUnwritten(result, stage.knownStatus()));
  }
  const { blockers, missingKind, isPartial, awaitedChild } = changes;
  const canBeWritten = blockers.length === 0 && !missingKind && !isPartial && !awaitedChild;
  const plan = completePlan(stage, object, { result, changes }, canBeWritten);
  if (!canBeWritten || !result.ifWritten) return plan;
  const { change, report, requeueAfterMs } = completePlan(
    stage,
    object,
    { result, changes },
    false,
  );
  return { ...plan, ifUnwritten: { change, report, requeueAfterMs } };
}

async function planCleanup(stage: Stage, object: KubeObject): Promise<Plan> {
  const { controller, context } = stage;
  if (!holdsFinalizer(controller, object)) return { ...NO_CHILD_CHANGES, events: [] };
  if (stage.isCleanedUp) return { ...NO_CHILD_CHANGES, events: [], finalized: true };
  const returned = await controller.finalizer?.cleanup(
    withLenientSpec(controller, withoutFault(withoutMark(object))),
    context,
  );
  const result = checkCleanupResult(returned);
  const { events = [], requeueAfterMs, error } = result;
  const report = reportIfWritten(result);
  const plan = { ...NO_CHILD_CHANGES, events, requeueAfterMs };
  if (error !== undefined && error !== null) return withError(stage, { ...plan, report }, error);
  if (requeueAfterMs === undefined) return { ...plan, finalized: true };
  const own = report.conditions?.find(({ type }) => type === 'Ready');
  const verdict = [{ type: 'Ready', reason: 'CleaningUp', ...own, status: false }];
  return { ...plan, change: stage.changeFor({ ...report, verdict, isFinal: true }) };
}

/** Runs the controller on one cached object. An error that a retry may mend is thrown. */
export async function planReconcile(
  controller: Controller,
  object: KubeObject,
  environment: ReconcileEnvironment,
): Promise<Plan> {
  const { now = new Date(), reads = new ReadLog() } = environment;
  const { knownStatus = () => statusOf(object) } = environment;
  const changeFor: Stage['changeFor'] = (update) => {
    const known = { ...object, status: knownStatus() };
    return changeOf(controller, known, update, now);
  };
  let reported: StatusChange | undefined;
  async function report({ status, addToStatus, conditions }: StatusUpdate): Promise<void> {
    // An earlier failure stays in view, unless the report says something else of Ready.
    const verdict = conditions?.some(({ type }) => type === 'Ready') ? [] : undefined;
    const change = changeFor({ status, addToStatus, conditions, verdict });
    reported = followedBy(reported, change);
    if (change) await environment.publishStatus?.(change);
  }
  const { cache, revealDigest, assumesApplied, maxWrites, isCleanedUp } = environment;
  const guard = new LeftOutGuard();
  const kinds = new ChildKinds(controller, environment);
  const stage: Stage = {
    ...{ cache, guard, kinds, revealDigest, assumesApplied, maxWrites },
    ...{ controller, reads, isCleanedUp, knownStatus, changeFor },
    context: createContext(
      controller,
      object,
      { ...environment, now, guard, kinds, reads },
      report,
    ),
    reported: () => reported,
  };
  try {
    return await (isCleaningUp(controller, object) ? planCleanup : planChanges)(stage, object);
  } catch (error) {
    if (isTerminalError(error)) return stalledPlan(stage, error);
    throw error;
  }
}
