import { randomUUID } from 'node:crypto';
import { backoff, jitter, messageOf, sleep } from '@stocktake/core';
import type { Controller, Reader } from '@stocktake/declarations';
import { CacheError, RunState, SupersededError, viaRedis } from '@stocktake/cache';
import { keyAttributes, Pipeline, type Platform } from '@stocktake/pipeline';
import { Consumer, type Delivery, type WorkItem } from '@stocktake/queue';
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
import { pauseFor } from './loops.ts';
import { runMetrics } from './metrics.ts';
import { removeOrphans } from './orphans.ts';
import type { Outcome } from './outcome.ts';
import { Run } from './run.ts';
import { SecretDigests } from './secret-digests.ts';

export interface WorkerSettings extends Platform {
  /** For each controller. */
  concurrency: number;
  reconcileTimeoutMs: number;
  /** Empty for all. */
  namespaces: readonly string[];
}

const ORPHAN_RETRY_MS = 5000;
const FOREIGN_CACHE_RETRY_MS = 2000;

/** Takes one controller's keys from the queue and runs them. */
export class ControllerWorker {
  readonly name: string;
  readonly concurrency: number;
  readonly consumers: readonly [runs: Consumer<WorkItem>, timers: Consumer<WorkItem>];
  readonly #pipeline: Pipeline;
  readonly #metrics: ReturnType<typeof runMetrics>;
  readonly #digests = new SecretDigests();
  readonly #log: Logger;
  readonly #warn: ReturnType<typeof throttledWarning>;

  constructor(
    private readonly settings: WorkerSettings,
    controller: Controller,
  ) {
    this.name = controller.name;
    this.#pipeline = new Pipeline(settings, controller);
    this.#metrics = runMetrics(settings.registry, controller.name);
    this.#log = settings.log.child({ controller: controller.name });
    this.#warn = throttledWarning(this.#log);
    const onError = (error: unknown) =>
      this.#warn({ error: messageOf(error) }, 'trouble with the queue');
    const concurrency = (this.concurrency = controller.concurrency ?? settings.concurrency);
    this.consumers = [
      new Consumer<WorkItem>(this.#pipeline.runs.address, {
        concurrency,
        lockMs: settings.lockMs,
        onError,
        handle: (delivery) => this.#handle(delivery),
      }),
      this.#pipeline.timers.serve(onError, settings.lockMs),
    ];
  }

  runningTimes(): number[] {
    return this.consumers[0].runningTimes();
  }

  /** A run job has one attempt, so the key is held here for as long as Redis refuses its work. */
  async #handle(delivery: Delivery<WorkItem>): Promise<void> {
    const { item, abort, enqueuedAt } = delivery;
    this.#metrics.waited.observe(Math.max(0, Date.now() - enqueuedAt) / 1000);
    for (let failures = 1; !abort.signal.aborted; failures++) {
      try {
        if (await this.#attempt(delivery)) return;
      } catch (error) {
        if (error instanceof SupersededError) return;
        this.#warn(
          { key: item.key, error: messageOf(error) },
          error instanceof CacheError ? 'waiting for Redis' : 'cannot finish a run',
        );
        await sleep(jitter(backoff(failures, 50, 2000)), abort.signal);
      }
    }
    await this.#pipeline.runs.add([item]);
  }

  /** False when the run was cancelled. */
  async #attempt(delivery: Delivery<WorkItem>): Promise<boolean> {
    const { item } = delivery;
    const { cache, timers, runs } = this.#pipeline;
    const [state, merged] = await Promise.all([
      RunState.begin(cache, item.key),
      item.traceparent === undefined ? [] : viaRedis(runs.takeMergedTraces(item.key)),
    ]);
    if (state === 'foreign') {
      this.#warn(
        {},
        'the watcher declares other kinds or indexes: waiting until both run the same code',
      );
      await viaRedis(timers.set(item, FOREIGN_CACHE_RETRY_MS));
    }
    if (typeof state === 'string') return true;
    if (!(state instanceof RunState)) return this.#forget(item, state.reader).then(() => true);
    const pauseMs = pauseFor(item, state.streak);
    if (pauseMs > 0) return this.#postpone(item, state, pauseMs).then(() => true);
    const span = this.#startSpan(delivery, state, merged);
    return this.#run(delivery, state, span).finally(() => span.end());
  }

  async #postpone({ key, cause }: WorkItem, state: RunState, pauseMs: number): Promise<void> {
    const { failure, reported, streak } = state;
    const { isOutdated } = await state.finish({
      failure,
      reported,
      streak,
      blockers: [],
      versions: [],
    });
    const item = { key, trigger: 'slowed' };
    await viaRedis(
      isOutdated
        ? this.#pipeline.runs.add([item])
        : this.#pipeline.timers.set({ ...item, cause }, pauseMs),
    );
  }

  async #forget(item: WorkItem, reader: Reader): Promise<void> {
    const { controller, timers } = this.#pipeline;
    await viaRedis(timers.cancel(item.key));
    await removeOrphans({ ...this.settings, controller, reader }, item.key).catch(
      async (error: unknown) => {
        if (error instanceof CacheError) throw error;
        this.#warn(
          { key: item.key, error: messageOf(error) },
          'cannot remove the children: retrying',
        );
        await viaRedis(timers.set({ key: item.key, trigger: 'retry' }, ORPHAN_RETRY_MS));
      },
    );
  }

  #startSpan(
    { item, enqueuedAt }: Delivery<WorkItem>,
    { failure }: RunState,
    merged: string[],
  ): Span {
    const attributes = {
      ...keyAttributes(this.#pipeline.controller, item.key),
      'stocktake.trigger': item.trigger,
    };
    if (item.traceparent)
      startSpan('queue wait', item.traceparent, { attributes, startTime: enqueuedAt }).end();
    const links = merged
      .filter((other) => other !== item.traceparent)
      .map((other) => linkTo(other, 'merged'));
    if (failure?.traceparent) links.push(linkTo(failure.traceparent, 'previous attempt'));
    return startSpan('reconcile', item.traceparent, { attributes, links });
  }

  async #run({ item, abort }: Delivery<WorkItem>, state: RunState, span: Span): Promise<boolean> {
    const { api, registry } = this.settings;
    const reconcileTimeoutMs =
      this.#pipeline.controller.timeoutMs ?? this.settings.reconcileTimeoutMs;
    const startedAt = performance.now();
    const log = this.#log.child({
      key: item.key,
      reconcileID: randomUUID(),
      ...traceLogFields(span),
    });
    const limit = new AbortController();
    const cancel = () => limit.abort(abort.signal.reason);
    abort.signal.addEventListener('abort', cancel);
    const timer = setTimeout(() => {
      this.#metrics.timeouts.inc();
      limit.abort(new Error(`the reconcile did not finish within ${reconcileTimeoutMs / 1000} s`));
    }, reconcileTimeoutMs);

    const run = new Run({
      pipeline: this.#pipeline,
      api,
      item,
      state,
      span,
      log,
      digests: this.#digests,
      record: metricRecorder(registry),
      signal: limit.signal,
    });
    const outcome = await run.perform().finally(() => {
      clearTimeout(timer);
      abort.signal.removeEventListener('abort', cancel);
    });
    span.setAttribute('stocktake.outcome', abort.signal.aborted ? 'cancelled' : outcome.result);
    if (abort.signal.aborted) return false;
    await run.conclude(outcome);

    const took = performance.now() - startedAt;
    this.#metrics.ended(outcome, took / 1000);
    if (outcome.result === 'success' && !run.hasPendingStatus)
      this.#metrics.converged(item.changedAt);
    report(outcome, span, log, { trigger: item.trigger, writes: run.writes, ms: Math.round(took) });
    return true;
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
    return log.debug({ ...fields, error }, 'the cache was behind: retrying');
  markFailed(span, error);
  log[mayPass ? 'info' : 'warn'](
    { ...fields, error },
    result === 'terminal' ? 'stalled until the next change' : 'reconcile failed: retrying',
  );
}
