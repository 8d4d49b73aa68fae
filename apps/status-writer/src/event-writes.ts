import { formatKey, isApiError, errorFields } from '@stocktake/core';
import {
  eventKeyOf,
  EventRecorder,
  KubeEvent,
  type EventRecord,
  type KubeApi,
} from '@stocktake/kube';
import {
  eventNameOf,
  keyAttributes,
  tracedApi,
  type EventTask,
  type Pipeline,
} from '@stocktake/pipeline';
import { fieldManagerOf } from '@stocktake/planner';
import { parseField } from '@stocktake/queue';
import { endAfter, startSpan, throttledWarning, type Logger } from '@stocktake/runtime';

const FIRST_RENEWAL_MS = 10_000;
// Together well under the hour for which the API server keeps an Event by default.
const RENEW_AFTER_MS = 25 * 60_000;
const MAX_LOOK_EVERY_MS = 15 * 60_000;

/** Records one controller's Events. */
export class EventWrites {
  readonly #recorder: EventRecorder;
  readonly #warn: ReturnType<typeof throttledWarning>;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly api: KubeApi,
    log: Logger,
  ) {
    this.#recorder = new EventRecorder(fieldManagerOf(pipeline.controller));
    this.#warn = throttledWarning(log);
  }

  async write(task: EventTask, occurrences: number): Promise<void> {
    if (task.onWrite) return this.#record(task, occurrences);
    if (task.delayMs) return this.#lookLater(task, task.delayMs);
    if (!task.mayBeRecorded || !(await this.api.get(KubeEvent, eventKeyOf(task.event))))
      await this.#record(task, 1);
    // The API server drops an Event after an hour, or sooner.
    if (task.event.type === 'Warning')
      await this.#lookLater({ event: task.event, isRenewal: true }, FIRST_RENEWAL_MS);
  }

  /** Records an Event of the watcher's. A delayed one, or a renewal, only if the last reconcile still reported it. */
  async lookAgain(task: EventTask): Promise<void> {
    const { redis, prefix } = this.pipeline.store;
    const key = formatKey(task.event.involvedObject);
    const reported = parseField<string[]>(await redis.hget(`${prefix}:key:${key}`, 'reported'));
    if (task.delayMs && !reported?.includes(eventNameOf(task))) return;
    try {
      await (task.isRenewal ? this.#renew(task) : this.write({ ...task, delayMs: undefined }, 1));
    } catch (error) {
      this.#warn({ key, ...errorFields(error) }, 'cannot write: retrying');
      await this.#lookLater(task, FIRST_RENEWAL_MS);
    }
  }

  #lookLater(task: EventTask, delayMs: number): Promise<void> {
    const uniqueName = `${eventNameOf(task)}${task.isRenewal ? ' renewal' : ''}`;
    return this.pipeline.notices.add([{ ...task, delayMs }], { delayMs, uniqueName });
  }

  /** The looks grow rarer, and start over if the Event was gone: this cluster may keep them only briefly. */
  async #renew(task: EventTask): Promise<void> {
    const { event, delayMs = FIRST_RENEWAL_MS } = task;
    const stored = await this.api.get(KubeEvent, eventKeyOf(event));
    if (!stored || Date.now() - Date.parse(stored.lastTimestamp ?? '') > RENEW_AFTER_MS)
      await this.#unlessRefused(event, this.#recorder.renew(this.api, event, stored));
    await this.#lookLater(
      task,
      stored ? Math.min(2 * delayMs, MAX_LOOK_EVERY_MS) : FIRST_RENEWAL_MS,
    );
  }

  async #record({ event, traceparent }: EventTask, occurrences: number): Promise<void> {
    const key = formatKey(event.involvedObject);
    const attributes = {
      ...keyAttributes(this.pipeline.controller, key),
      'stocktake.reason': event.reason,
    };
    const span = startSpan('event write', traceparent, { attributes });
    const recording = endAfter(span, async () => {
      const isWritten = await this.#recorder.record(tracedApi(this.api, span), event, occurrences);
      span.setAttribute('stocktake.outcome', isWritten ? 'written' : 'rate-limited');
    });
    await this.#unlessRefused(event, recording);
  }

  async #unlessRefused(event: EventRecord, write: Promise<void>): Promise<void> {
    const key = formatKey(event.involvedObject);
    try {
      await write;
    } catch (error) {
      if (!isApiError(error, 400, 403, 404, 422)) throw error;
      const isNamespaceGoing = error.code === 404 || error.message.includes('is being terminated');
      if (!isNamespaceGoing) this.#warn({ key, error: error.message }, 'an Event was refused');
    }
  }
}
