import { NotReadyError, RollbackGuard, StatusClaim, type Settlement } from '@stocktake/cache';
import { backoff, jitter, errorFields, sleep } from '@stocktake/core';
import type { Controller } from '@stocktake/declarations';
import {
  convergenceObserver,
  Pipeline,
  type Drainable,
  type EventTask,
  type Platform,
} from '@stocktake/pipeline';
import { Consumer, insist, type Delivery, type KeyQueue, type KeyTask } from '@stocktake/queue';
import { throttledWarning } from '@stocktake/runtime';
import { EventWrites } from './event-writes.ts';
import { RefusedStatusError, StatusWrites } from './status-writes.ts';

export interface StatusWriterSettings extends Platform {
  concurrency: number;
}

const EVENT_CONCURRENCY = 16;
const RETRY_MS = [20, 10_000] as const;
const IDLE_POLL_MS = [200, 1000] as const;

/** Takes one controller's keys from the status-writer's queues, and writes what waits in their records. */
export class ControllerWriter {
  readonly consumers: Drainable[];
  readonly #pipeline: Pipeline;
  readonly #guard: RollbackGuard;
  readonly #statuses: StatusWrites;
  readonly #events: EventWrites;
  readonly #warn: ReturnType<typeof throttledWarning>;

  constructor(settings: StatusWriterSettings, controller: Controller, stopping: AbortSignal) {
    const { api, registry, concurrency, lockMs } = settings;
    const pipeline = (this.#pipeline = new Pipeline(settings, controller));
    const log = settings.log.child({ controller: controller.name });
    this.#warn = throttledWarning(log);
    this.#guard = new RollbackGuard(pipeline.store, stopping);
    this.#statuses = new StatusWrites(
      pipeline,
      api,
      log,
      convergenceObserver(registry, controller.name),
    );
    this.#events = new EventWrites(pipeline, api, log);
    const shared = { lockMs, onError: (error: unknown) => this.#onError(error) };
    this.consumers = [
      new Consumer(pipeline.status, {
        ...shared,
        concurrency,
        handle: (delivery) => this.#handle(pipeline.status, delivery),
      }),
      new Consumer(pipeline.events, {
        ...shared,
        concurrency: EVENT_CONCURRENCY,
        beforeJob: (signal) => this.#untilIdle(signal),
        handle: (delivery) => this.#handle(pipeline.events, delivery),
      }),
      new Consumer<EventTask>(pipeline.notices, {
        ...shared,
        concurrency: EVENT_CONCURRENCY,
        handle: ({ task }) => this.#events.lookAgain(task),
      }),
    ];
  }

  #onError(error: unknown): void {
    if (!(error instanceof NotReadyError)) this.#warn(errorFields(error), 'trouble with the queue');
  }

  /** The API server's time is better spent on a key that waits. */
  async #untilIdle(signal: AbortSignal): Promise<void> {
    for (let looks = 1; !signal.aborted; await sleep(backoff(looks++, ...IDLE_POLL_MS), signal)) {
      const { live, backlog } = await this.#pipeline.runs.depth();
      if (live + backlog === 0) return;
    }
  }

  /** What fails stays in the record, and the key is retried with backoff. The rest is written meanwhile. */
  async #handle(queue: KeyQueue, delivery: Delivery<KeyTask>): Promise<void> {
    const claim = await StatusClaim.take(this.#pipeline.cache, this.#guard, queue.name, delivery);
    if (!claim) return;
    const settlement: Settlement = { recorded: {} };
    const retry = (error: unknown) => {
      const { key, lane, trigger, failures = 0 } = claim.item;
      this.#warn({ key, ...errorFields(error) }, 'cannot write: retrying');
      const delayMs = Math.ceil(jitter(backoff(failures + 1, ...RETRY_MS)));
      settlement.retry = { key, lane, trigger, failures: failures + 1, delayMs };
    };
    const written = await this.#statuses.write(claim).catch(async (error: unknown) => {
      retry(error);
      if (!(error instanceof RefusedStatusError)) return;
      settlement.refusal = error.message;
      await this.#events.write(error.warning, 1).catch(retry);
    });
    for (const [name, { count, json }] of Object.entries(claim.events)) {
      const writing = this.#events.write(JSON.parse(json) as EventTask, count);
      await writing.then(() => (settlement.recorded[name] = { count: -count }), retry);
    }
    await delivery.gather();
    const settle = () => claim.settle({ ...settlement, ...written?.settlement }, written?.hasNews);
    await insist(settle, delivery.signal, (error) => this.#onError(error));
  }
}
