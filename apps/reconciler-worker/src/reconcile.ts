import {
  SupersededError,
  type Conclusion,
  type Failure,
  type PendingStatus,
} from '@stocktake/cache';
import { isApiError, jsonEqual, unlessAborted, type KubeObject } from '@stocktake/core';
import { accessTo } from '@stocktake/kube';
import {
  applyChange,
  differsOnlyInStatus,
  followedBy,
  holdsFinalizer,
  isCleaningUp,
  isWhole,
  leftScopeBy,
  markLeftScope,
  planReconcile,
  ReadLog,
  wantsFinalizer,
  type Plan,
  type Status,
  type StatusChange,
} from '@stocktake/planner';
import { StoreError, type WorkItem } from '@stocktake/queue';
import { endAfter, startSpan, traceparentOf } from '@stocktake/runtime';
import { failureAfter, failuresInARow } from './failure.ts';
import { outcomeOfError, outcomeOfPlan, type Outcome } from './outcome.ts';
import { queuedEventsOf } from './queued-events.ts';
import { RemoteAccess } from './remote-access.ts';
import type { ReconcileSetting } from './setting.ts';
import { StatusDraft } from './status-draft.ts';
import { setTimer, timersAfter } from './timers.ts';
import { extendLoop } from './write-loops.ts';
import { ReconcileWriter, StaleOwnerError } from './writes.ts';

const isReady = ({ type }: { type: string }) => type === 'Ready';

const generationOf = ({ metadata }: KubeObject) => `${metadata.uid} ${metadata.generation}`;

/** So many take a worker some seconds, and some tens of MiB. */
const MAX_PAGED_WRITES = 10_000;

/** One reconcile of one object. */
export class Reconcile {
  readonly writer: ReconcileWriter;
  readonly #reads = new ReadLog();
  readonly #failure?: Failure;
  readonly #traceparent?: string;
  /** The status that the object had, or was about to get, when the reconcile began. */
  readonly #givenStatus?: Status;
  readonly #draft: StatusDraft;
  /** The object as it is stored, so far as this reconcile knows. */
  #stored: KubeObject;
  /**
   * The uid and generation whose cleanup has succeeded. It outlasts the finalizer's removal, which may
   * conflict, and which the cache shows only once the watch has brought the deletion.
   */
  #cleanedUp?: string;

  constructor(private readonly setting: ReconcileSetting) {
    const { pipeline, claim, object, span } = setting;
    this.writer = new ReconcileWriter(setting, this.#reads);
    this.#failure = claim.recall('failure');
    this.#traceparent = traceparentOf(span);
    this.#draft = new StatusDraft(pipeline.controller, object, claim.pending?.change);
    this.#givenStatus = this.#draft.status;
    this.#stored = object;
    this.#cleanedUp = claim.recall('cleanedUp');
  }

  /** Calls the controller and writes what it wants. Only trouble with Redis is thrown. */
  async perform(): Promise<Outcome> {
    const { pipeline, object } = this.setting;
    const { controller } = pipeline;
    const remotes = controller.clusters && new RemoteAccess(this.setting);
    /** As much of the plan as holds so far. */
    let plan: Plan | undefined;
    const failed = (error: unknown) =>
      outcomeOfError(error, {
        ...{ controller, plan },
        object: Object.assign({ ...object }, { status: this.#draft.status }),
        reported: this.#draft.own,
        earlierFailures: failuresInARow(this.#failure),
      });
    try {
      await this.#prepare();
      const whole = await unlessAborted(this.#plan(remotes), this.setting.signal);
      plan = { ...whole, ...whole.ifUnwritten };
      await this.#carryOut(whole);
      if (!this.writer.isRecreating) plan = whole;
      return 'failure' in plan ? failed(plan.failure) : outcomeOfPlan(plan);
    } catch (error) {
      if (error instanceof StoreError || error instanceof SupersededError) throw error;
      return failed(error);
    } finally {
      remotes?.end();
    }
  }

  /** Reads all that a cleanup needs, or adds the finalizer that a reconcile needs. */
  async #prepare(): Promise<void> {
    const { pipeline, object } = this.setting;
    const { controller } = pipeline;
    const isPartial = leftScopeBy(object) === 'keep' || !isWhole(object);
    if (this.#cleanedUp && !isCleaningUp(controller, this.#withStatus()))
      this.#cleanedUp = undefined;
    if (isPartial && isCleaningUp(controller, object)) await this.#readInFull();
    const lacksFinalizer = controller.finalizer && !holdsFinalizer(controller, object);
    if (lacksFinalizer && wantsFinalizer(controller, this.#withStatus()))
      this.#stored = await this.writer.setFinalizer(this.#stored, true);
  }

  async #carryOut(plan: Plan): Promise<void> {
    const { object, signal } = this.setting;
    await this.writer.writeChildren(plan);
    if (plan.afterChildren) await unlessAborted(Promise.resolve(plan.afterChildren()), signal);
    this.#cleanedUp = plan.finalized ? generationOf(object) : undefined;
    if (plan.finalized) await this.writer.removeFinalizer(this.#stored);
  }

  /** Sets the key's timer, and gives all else that the reconcile leaves behind. */
  async conclude(outcome: Outcome): Promise<Conclusion> {
    const { claim, object, pipeline } = this.setting;
    const status = this.#toPending(this.#withReadyRestored(outcome));
    const requeue = this.#requeueFor(this.#draft.status);
    const { writeLoop, warning } = extendLoop(claim, object, {
      writes: this.writer.noticed,
      status: this.#draft.status,
      isDeliberate: outcome.result === 'success' && outcome.requeueAfterMs === 0,
    });
    const events = warning ? [...(outcome.events ?? []), warning] : outcome.events;
    const { reported, ...queued } = queuedEventsOf(this.setting, events ?? [], this.#traceparent);
    const failure = failureAfter(outcome, {
      controller: pipeline.controller,
      earlier: this.#failure,
      givenStatus: this.#givenStatus,
      traceparent: this.#traceparent,
    });
    const hasRecovered = this.#failure?.retryAt !== undefined && failure?.retryAt === undefined;
    const timer = await setTimer(
      pipeline.runs,
      claim,
      timersAfter(claim.item, outcome, failure),
      hasRecovered,
    );
    return {
      ...queued,
      status,
      remember: {
        failure,
        writeLoop,
        timer,
        cleanedUp: this.#cleanedUp,
        ...(events && { reported }),
      },
      hasConfirmedOwner: this.writer.hasConfirmedOwner,
      blockers: outcome.blockers,
      requeue,
      traceparent: this.#traceparent,
    };
  }

  /** A controller may set `Ready` once, and not mention it again. A passing failure must not take it away. */
  #withReadyRestored({ result, change }: Outcome): StatusChange | undefined {
    const overruled = result === 'success' && this.#failure?.overruled;
    if (!overruled) return change;
    const { controller } = this.setting.pipeline;
    const status = applyChange(controller, this.#withStatus(), change);
    return status?.conditions?.some(isReady)
      ? change
      : followedBy({ conditions: [overruled] }, change);
  }

  /** Of an object that its `keep` now drops or cannot read, the cache has only the metadata, and cleanup needs more. */
  async #readInFull(): Promise<void> {
    const { pipeline, api, object } = this.setting;
    const stored = await api
      .get(pipeline.controller.for.resource, object.metadata)
      .catch((error: unknown) => {
        if (!isApiError(error, 403)) throw error;
      });
    if (stored && stored.metadata.resourceVersion !== object.metadata.resourceVersion)
      throw new StaleOwnerError('the object has changed');
    if (stored) this.#stored = markLeftScope(stored, 'keep');
    this.#draft.add(this.#stored, undefined);
  }

  /** A copy, since a reconcile may edit what it is given. */
  #withStatus(): KubeObject {
    const { status } = this.#draft;
    return { ...this.#stored, ...(status && { status: structuredClone(status) }) };
  }

  #plan(remotes: RemoteAccess | undefined): Promise<Plan> {
    const { pipeline, api, claim, object, digests, span, log, record, signal } = this.setting;
    return planReconcile(pipeline.controller, this.#withStatus(), {
      ...{ log, record, signal },
      ...accessTo(api, (resource) => this.writer.client()(resource)),
      detachedClient: (resource) => this.writer.detachedClient()(resource),
      cluster: remotes && ((secret) => remotes.open(secret)),
      attempt: failuresInARow(this.#failure) + 1,
      isCleanedUp: this.#cleanedUp === generationOf(object),
      servedKinds: claim.servedKinds,
      readStored: (resource, key) => api.get(resource, key),
      knownStatus: () => this.#draft.status,
      pause: (ms) => pipeline.runs.pauseFor(ms),
      cache: claim.reader,
      maxWrites: MAX_PAGED_WRITES,
      reads: this.#reads,
      span: (name, attributes, work) =>
        span.isRecording() ? endAfter(startSpan(name, span, { attributes }), work) : work(),
      publishStatus: (change) => this.#report(change),
      revealDigest: (secret) => digests.reveal(api, secret),
    });
  }

  async #report(change: StatusChange): Promise<void> {
    const pending = this.#toPending(change);
    if (!pending) return;
    const { status } = this.#draft;
    const stored = await this.setting.claim.report(pending, this.setting.signal);
    this.#draft.settle(status);
    // Removing the finalizer must not conflict with our own report.
    if (stored && differsOnlyInStatus(this.#stored, stored)) this.#stored = stored;
  }

  #toPending(change: StatusChange | undefined): PendingStatus | undefined {
    const due = this.#draft.add(this.#stored, change);
    const { claim } = this.setting;
    const { uid = '', resourceVersion } = this.#stored.metadata;
    const changedAt = claim.item.changedAt ?? claim.pending?.changedAt;
    return due && { ...due, uid, resourceVersion, changedAt, traceparent: this.#traceparent };
  }

  /** The echo of a write queues nothing. The key runs again only if it would now read something new. */
  #requeueFor(status: Status | undefined): WorkItem | undefined {
    const isStatusNews = this.#reads.hasReadStatus && !jsonEqual(status, this.#givenStatus);
    const last = this.writer.noticeApplied(isStatusNews).at(-1);
    if (!last) return undefined;
    const { key, lane } = this.setting.claim.item;
    const { trigger = 'own write', cause } = last;
    return { key, lane, trigger, causes: [cause], traceparent: this.#traceparent };
  }
}
