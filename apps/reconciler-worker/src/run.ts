import { backoff, isApiError, jsonEqual, unlessAborted, type KubeObject } from '@stocktake/core';
import type { ClusterClient, EventReport, RecordMetric } from '@stocktake/declarations';
import { capMessage, type KubeApi } from '@stocktake/kube';
import {
  CacheError,
  CacheReader,
  SupersededError,
  viaRedis,
  type Failure,
  type RunConclusion,
  type RunState,
} from '@stocktake/cache';
import { SYNC_TRIGGER, tracedApi, type Pipeline } from '@stocktake/pipeline';
import {
  departureOf,
  findChildren,
  holdsFinalizer,
  markDeparted,
  planRun,
  statusOf,
  wantsFinalizer,
  type Plan,
  type Status,
} from '@stocktake/planner';
import type { WorkItem } from '@stocktake/queue';
import { endAfter, startSpan, traceparentOf, type Logger, type Span } from '@stocktake/runtime';
import { extendStreak } from './loops.ts';
import { outcomeOfError, outcomeOfPlan, type Outcome } from './outcome.ts';
import { SecretDigests } from './secret-digests.ts';
import { RunWriter, StaleOwnerError } from './writes.ts';

export interface RunSetting {
  pipeline: Pipeline;
  api: KubeApi;
  item: WorkItem;
  state: RunState;
  span: Span;
  log: Logger;
  digests: SecretDigests;
  record: RecordMetric;
  /** Aborted when the run times out or loses its lock. */
  signal: AbortSignal;
}

const FIRST_RETRY_MS = 5;
const MAX_RETRY_MS = 1_000_000;

/** One reconcile of one object. */
export class Run {
  readonly #api: KubeApi;
  readonly #writer: RunWriter;
  readonly #reader: CacheReader;
  /** The status that the object has, or will have once the status-writer catches up. */
  #status?: Status;
  hasPendingStatus: boolean;

  constructor(private readonly setting: RunSetting) {
    const { state, span, signal } = setting;
    this.#api = tracedApi(setting.api, span, signal);
    this.#writer = new RunWriter(setting, this.#api);
    this.#reader = state.openReader();
    this.#status = structuredClone(state.pending?.status ?? statusOf(state.object));
    this.hasPendingStatus = state.pending !== undefined;
  }

  get writes(): number {
    return this.#writer.count;
  }

  /** Calls the controller and writes what it wants. Only trouble with the cache is thrown. */
  async perform(): Promise<Outcome> {
    const { pipeline, state, signal } = this.setting;
    let plan: Plan | undefined;
    try {
      const object = await this.#withFinalizer(this.#withStatus(await this.#subject()));
      plan = await unlessAborted(this.#plan(object), signal);
      await this.#writer.writeChildren(plan);
      if (plan.afterChildren) await unlessAborted(Promise.resolve(plan.afterChildren()), signal);
      if (plan.finalized) await this.#removeFinalizer(object);
      return outcomeOfPlan(plan);
    } catch (error) {
      if (error instanceof CacheError || error instanceof SupersededError) throw error;
      const { controller } = pipeline;
      return outcomeOfError(error, {
        controller,
        object: this.#withStatus(state.object),
        plan,
        earlierFailures: this.#earlierFailures,
      });
    }
  }

  /** Hands on status and Events, and arranges the next run. */
  async conclude(outcome: Outcome): Promise<void> {
    const { state, item } = this.setting;
    const { echoing, quietVersions: versions } = this.#writer;
    const { streak, warning } = extendStreak(state, item, echoing, this.#reader.versionsRead);
    const { blockers } = outcome;
    const events = warning ? [...(outcome.events ?? []), warning] : outcome.events;
    const failure = this.#failureOf(outcome);
    const isSubmitted = await this.#submit(outcome.status ?? this.#status);
    // These share a round trip. If one fails, the key runs again and makes up for it.
    const [{ isOutdated }] = await Promise.all([
      this.#finish({ failure, blockers, streak, versions }, events),
      isSubmitted && this.#wakeStatusWriter(),
      this.#writer.shown(),
    ]);
    await viaRedis(this.#schedule(outcome, failure, isOutdated));
  }

  get #earlierFailures(): number {
    const { failure } = this.setting.state;
    return failure?.retryAt === undefined ? 0 : failure.count;
  }

  /** Of an object that its `keep` now drops, the cache has only the metadata, and cleanup needs more. */
  async #subject(): Promise<KubeObject> {
    const {
      pipeline,
      state: { object },
    } = this.setting;
    if (departureOf(object) !== 'keep') return object;
    const stored = await this.#api
      .get(pipeline.controller.for.resource, object.metadata)
      .catch((error: unknown) => {
        if (!isApiError(error, 403)) throw error;
      });
    if (stored && stored.metadata.resourceVersion !== object.metadata.resourceVersion)
      throw new StaleOwnerError('the object has changed');
    return stored ? markDeparted(stored, 'keep') : object;
  }

  #withStatus(object: KubeObject): KubeObject {
    return this.#status
      ? Object.assign({ ...object }, { status: structuredClone(this.#status) })
      : object;
  }

  #withFinalizer(object: KubeObject): KubeObject | Promise<KubeObject> {
    const { controller } = this.setting.pipeline;
    if (
      !controller.finalizer ||
      holdsFinalizer(controller, object) ||
      !wantsFinalizer(controller, object)
    )
      return object;
    return this.#writer.setFinalizers(object, [
      ...(object.metadata.finalizers ?? []),
      controller.finalizer.name,
    ]);
  }

  async #removeFinalizer(object: KubeObject): Promise<void> {
    const ours = this.setting.pipeline.controller.finalizer?.name;
    await this.#writer.setFinalizers(
      object,
      object.metadata.finalizers?.filter((name) => name !== ours) ?? [],
    );
  }

  #plan(object: KubeObject): Promise<Plan> {
    const { pipeline, digests, span, log, signal } = this.setting;
    const client: ClusterClient = (resource) => this.#writer.client()(resource);
    const cache = this.#reader;
    // Asked for now, the children come in the same round trip as the controller's first reads.
    for (const owned of pipeline.controller.owns)
      findChildren(cache, owned, object).catch(() => undefined);
    return planRun(pipeline.controller, object, {
      cache,
      client,
      log,
      record: this.setting.record,
      signal,
      span: (name, attributes, work) =>
        span.isRecording() ? endAfter(startSpan(name, span, { attributes }), work) : work(),
      publishStatus: (status) => this.#publish(status),
      revealDigest: (secret) => digests.reveal(this.#api, secret),
    });
  }

  /** A standing Event is noted as reported only once it is queued, since no later run would queue it. */
  async #finish(
    conclusion: Omit<RunConclusion, 'reported'>,
    events: EventReport[] | undefined,
  ): Promise<{ isOutdated: boolean }> {
    const { pipeline, state, item, span } = this.setting;
    if (!events) return state.finish({ ...conclusion, reported: state.reported });
    const queueing = viaRedis(
      pipeline.events.add(state.object, events, {
        reported: state.reported,
        mayBeRecorded: item.trigger === SYNC_TRIGGER,
        traceparent: traceparentOf(span),
      }),
    );
    const hasStanding = events.some(({ onWrite }) => !onWrite);
    const reported = hasStanding ? await queueing : [];
    const [finished] = await Promise.all([state.finish({ ...conclusion, reported }), queueing]);
    return finished;
  }

  async #publish(status: Status): Promise<void> {
    if (await this.#submit(status)) await this.#wakeStatusWriter();
  }

  /** A waiting status is handed on again even if equal, as its generation or its job may be behind. */
  async #submit(status: Status | undefined): Promise<boolean> {
    if (!status || (!this.hasPendingStatus && jsonEqual(status, this.#status ?? {}))) return false;
    const { state, item, span } = this.setting;
    const { uid = '', generation } = state.object.metadata;
    const changedAt = item.changedAt ?? state.pending?.changedAt;
    await state.submitStatus({
      uid,
      generation,
      status,
      changedAt,
      traceparent: traceparentOf(span),
    });
    this.#status = status;
    this.hasPendingStatus = true;
    return true;
  }

  #wakeStatusWriter(): Promise<void> {
    const { pipeline, item } = this.setting;
    const { key, trigger } = item;
    const lane = trigger === SYNC_TRIGGER ? 'backlog' : 'live';
    return viaRedis(pipeline.statuses.add([{ key, trigger }], lane));
  }

  #failureOf({ result, error = '' }: Outcome): Failure | undefined {
    if (result === 'success') return undefined;
    const { span } = this.setting;
    const count = this.#earlierFailures + 1;
    const { firstMs = FIRST_RETRY_MS, maxMs = MAX_RETRY_MS } =
      this.setting.pipeline.controller.backoff ?? {};
    const retryAt = result === 'terminal' ? undefined : Date.now() + backoff(count, firstMs, maxMs);
    const since = this.setting.state.failure?.since ?? Date.now();
    return { count, since, error: capMessage(error), retryAt, traceparent: traceparentOf(span) };
  }

  async #schedule(
    { requeueAfterMs }: Outcome,
    failure: Failure | undefined,
    isOutdated: boolean,
  ): Promise<void> {
    const { pipeline, state, item, span } = this.setting;
    const { key, changedAt } = item;
    if (isOutdated)
      await pipeline.runs.add([
        { key, trigger: 'changed meanwhile', traceparent: traceparentOf(span) },
      ]);
    if (failure?.retryAt !== undefined) {
      await pipeline.timers.set(
        { key, trigger: 'retry', changedAt },
        Math.max(0, failure.retryAt - Date.now()),
      );
    } else if (state.failure?.retryAt !== undefined) {
      await pipeline.timers.cancel(key);
    }
    if (requeueAfterMs !== undefined)
      await pipeline.timers.set({ key, trigger: 'requeue' }, requeueAfterMs);
  }
}
