import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import {
  ForeignCacheError,
  NotReadyError,
  ReconcileClaim,
  RollbackGuard,
  SupersededError,
  wakeDependents,
  type Conclusion,
  type Failure,
} from '@stocktake/cache';
import { explain, errorFields, type KubeObject, type ObjectKey } from '@stocktake/core';
import type { Controller } from '@stocktake/declarations';
import { clusterSubjectOf, RemotePool } from '@stocktake/kube';
import { keyAttributes, Pipeline, tracedApi, type Platform } from '@stocktake/pipeline';
import { limitGroupOf, withLenientSpec } from '@stocktake/planner';
import {
  Consumer,
  insist,
  rateOf,
  StoreError,
  type Delivery,
  type KeyTask,
} from '@stocktake/queue';
import {
  linkTo,
  markFailed,
  metricRecorder,
  startSpan,
  throttledWarning,
  traceLogFields,
  type Logger,
  type Span,
} from '@stocktake/runtime';
import { reconcileMetrics } from './metrics.ts';
import { removeOrphans } from './orphans.ts';
import type { Outcome } from './outcome.ts';
import { Reconcile } from './reconcile.ts';
import { SecretDigests } from './secret-digests.ts';
import { setTimer, type Timer } from './timers.ts';
import { pauseFor } from './write-loops.ts';

export interface WorkerSettings extends Platform {
  /** For each controller. */
  concurrency: number;
  reconcileTimeoutMs: number;
  /** Empty for all. */
  namespaces: readonly string[];
}

const STORE_RETRY_MS = 250;
const ORPHAN_RETRY_MS = 5000;

/** Takes one controller's keys from the queue and reconciles them. */
export class ControllerWorker {
  readonly name: string;
  readonly concurrency: number;
  readonly consumer: Consumer<KeyTask>;
  readonly #pipeline: Pipeline;
  readonly #guard: RollbackGuard;
  readonly #metrics: ReturnType<typeof reconcileMetrics>;
  readonly #digests = new SecretDigests();
  readonly #remotes?: RemotePool;
  readonly #log: Logger;
  readonly #warn: ReturnType<typeof throttledWarning>;

  constructor(
    private readonly settings: WorkerSettings,
    controller: Controller,
    stopping: AbortSignal,
  ) {
    this.name = controller.name;
    this.concurrency = controller.concurrency ?? settings.concurrency;
    this.#pipeline = new Pipeline(settings, controller);
    this.#guard = new RollbackGuard(this.#pipeline.store, stopping);
    this.#metrics = reconcileMetrics(settings.registry, controller.name);
    this.#log = settings.log.child({ controller: controller.name });
    this.#warn = throttledWarning(this.#log);
    if (controller.clusters) {
      this.#remotes = new RemotePool(controller.clusters, (secret) => this.#wakeUsersOf(secret));
      stopping.addEventListener('abort', () => this.#remotes?.close());
    }
    this.consumer = new Consumer(this.#pipeline.runs, {
      concurrency: this.concurrency,
      lockMs: settings.lockMs,
      sharesPlaces: this.#pipeline.jobsAtOnce !== undefined,
      rate: rateOf(controller.limits?.perSecond),
      handle: (delivery) => this.#handle(delivery),
      onError: (error) => this.#onError(error),
    });
  }

  #onError(error: unknown): void {
    if (error instanceof NotReadyError) return;
    if (error instanceof ForeignCacheError) return this.#warn({}, error.message);
    this.#warn(errorFields(error), 'trouble with the queue');
  }

  /** They need not sit out their backoff. */
  #wakeUsersOf(secret: ObjectKey): void {
    wakeDependents(this.#pipeline.cache, clusterSubjectOf(secret), 'cluster answers').catch(
      (error: unknown) => this.#onError(error),
    );
  }

  async #handle(delivery: Delivery<KeyTask>): Promise<void> {
    const claim = await ReconcileClaim.begin(this.#pipeline.cache, this.#guard, delivery);
    if (!claim) return;
    this.#metrics.waited.observe(Math.max(0, Date.now() - delivery.dueAt) / 1000);
    const conclusion = await this.#work(claim, delivery).catch((error: unknown): Conclusion => {
      if (error instanceof SupersededError) return {};
      if (!delivery.signal.aborted) this.#onError(error);
      return { requeue: { ...claim.item, delayMs: STORE_RETRY_MS } };
    });
    if (!conclusion) return;
    await delivery.gather();
    await insist(
      () => claim.finish(conclusion),
      delivery.signal,
      (error) => this.#onError(error),
    );
  }

  /** Gives nothing if the key has been released to wait for its turn. */
  async #work(claim: ReconcileClaim, delivery: Delivery<KeyTask>): Promise<Conclusion | undefined> {
    const { object, item } = claim;
    if (!object) return this.#forget(claim);
    const pauseMs = pauseFor(claim);
    if (pauseMs > 0) {
      const { key, lane, causes } = item;
      const later = { item: { key, lane, causes, trigger: 'slowed' }, dueAt: Date.now() + pauseMs };
      return { remember: { timer: await setTimer(this.#pipeline.runs, claim, [later], false) } };
    }
    const limit = this.#pipeline.controller.limits?.concurrency;
    if (limit && !(await claim.takePlace(this.#groupOf(object), limit))) return undefined;
    const span = this.#startSpan(claim, delivery.dueAt);
    return this.#reconcile(claim, object, span, delivery).finally(() => span.end());
  }

  #groupOf(object: KubeObject): string {
    const { controller } = this.#pipeline;
    try {
      return limitGroupOf(controller, withLenientSpec(controller, object));
    } catch {
      // Planning asks again, and fails the reconcile with this error. A cleanup goes ahead.
      return '';
    }
  }

  async #forget(claim: ReconcileClaim): Promise<Conclusion> {
    const { controller, runs } = this.#pipeline;
    const { key } = claim.item;
    const retries: Timer[] = [];
    try {
      const { reader, servedKinds } = claim;
      await removeOrphans({ ...this.settings, controller, reader, servedKinds }, key);
    } catch (error) {
      if (error instanceof StoreError) throw error;
      this.#warn({ key, ...errorFields(error) }, 'cannot remove the children: retrying');
      retries.push({
        item: { key, lane: 'live', trigger: 'retry' },
        dueAt: Date.now() + ORPHAN_RETRY_MS,
      });
    }
    const timer = await setTimer(runs, claim, retries, true);
    const forgotten = { failure: undefined, reported: undefined, writeLoop: undefined };
    return { remember: { timer, ...forgotten, cleanedUp: undefined } };
  }

  #startSpan(claim: ReconcileClaim, dueAt: number): Span {
    const { key, trigger, traceparent, links: merged = [] } = claim.item;
    const attributes = {
      ...keyAttributes(this.#pipeline.controller, key),
      'stocktake.trigger': trigger,
    };
    if (traceparent) startSpan('queue wait', traceparent, { attributes, startTime: dueAt }).end();
    const links = merged
      .filter((other) => other !== traceparent && other.endsWith('-01'))
      .map((other) => linkTo(other, 'merged'));
    const previous = claim.recall<Failure>('failure')?.traceparent;
    if (previous) links.push(linkTo(previous, 'previous attempt'));
    return startSpan('reconcile', traceparent, { attributes, links });
  }

  async #reconcile(
    claim: ReconcileClaim,
    object: KubeObject,
    span: Span,
    { signal: cancelled, giveUpPlace }: Delivery<KeyTask>,
  ): Promise<Conclusion> {
    const { api, registry, reconcileTimeoutMs } = this.settings;
    const { key, trigger, changedAt } = claim.item;
    const timeoutMs = this.#pipeline.controller.timeoutMs ?? reconcileTimeoutMs;
    const startedAt = performance.now();
    const log = this.#log.child({ key, reconcileID: randomUUID(), ...traceLogFields(span) });
    const limit = new AbortController();
    // Each request of the reconcile listens to it.
    setMaxListeners(0, limit.signal);
    const cancel = () => limit.abort(cancelled.reason);
    cancelled.addEventListener('abort', cancel);
    const timer = setTimeout(() => {
      this.#metrics.timeouts.inc();
      limit.abort(new Error(`the reconcile did not finish within ${timeoutMs / 1000} s`));
    }, timeoutMs);

    const reconcile = new Reconcile({
      ...{ claim, object, span, log, giveUpPlace },
      remotes: this.#remotes,
      pipeline: this.#pipeline,
      api: tracedApi(api, span, limit.signal),
      detachedApi: api,
      digests: this.#digests,
      record: metricRecorder(registry),
      signal: limit.signal,
    });
    const outcome = await reconcile.perform().finally(() => {
      clearTimeout(timer);
      cancelled.removeEventListener('abort', cancel);
    });
    span.setAttribute('stocktake.outcome', cancelled.aborted ? 'cancelled' : outcome.result);
    cancelled.throwIfAborted();
    const conclusion = await reconcile.conclude(outcome);

    const took = performance.now() - startedAt;
    this.#metrics.ended(outcome, took / 1000);
    if (outcome.result === 'success' && !conclusion.status) this.#metrics.converged(changedAt);
    report(outcome, span, log, { trigger, writes: reconcile.writer.count, ms: Math.round(took) });
    return conclusion;
  }
}

function report(
  { result, error, mayPass }: Outcome,
  span: Span,
  log: Logger,
  fields: { trigger: string; writes: number; ms: number },
): void {
  if (result === 'success') return log[fields.writes > 0 ? 'info' : 'debug'](fields, 'reconciled');
  if (result === 'conflict')
    return log.debug({ ...fields, error: explain(error) }, 'the cache was behind: retrying');
  markFailed(span, explain(error));
  log[mayPass ? 'info' : 'warn'](
    { ...fields, ...errorFields(error) },
    result === 'terminal' ? 'stalled until the next change' : 'reconcile failed: retrying',
  );
}
