import { backoff, formatKey, isApiError, sleep } from '@stocktake/core';
import {
  eventKeyOf,
  EventRecorder,
  KubeEvent,
  type EventRecord,
  type KubeApi,
} from '@stocktake/kube';
import { standingEvents } from '@stocktake/cache';
import {
  FIRST_RENEWAL_MS,
  keyAttributes,
  tracedApi,
  type EventItem,
  type Pipeline,
} from '@stocktake/pipeline';
import { fieldManagerOf } from '@stocktake/planner';
import type { Delivery } from '@stocktake/queue';
import { endAfter, startSpan, throttledWarning, type Logger } from '@stocktake/runtime';

const IDLE_POLL_MS = [200, 1000] as const;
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
    private readonly stopping: AbortSignal,
  ) {
    this.#recorder = new EventRecorder(fieldManagerOf(pipeline.controller));
    this.#warn = throttledWarning(log);
  }

  async notice({ item }: Delivery<EventItem>): Promise<void> {
    if (item.delayMs && !(await this.#stillHolds(item))) return;
    if (item.isRenewal) return this.#renew(item);
    if (item.mayBeRecorded && (await this.api.get(KubeEvent, eventKeyOf(item.event)))) return;
    await this.#record(item, 1);
  }

  /** Waits while any key waits, since the API server's time is better spent on that key. */
  async routine({ item, abort }: Delivery<EventItem>): Promise<void> {
    const { runs, events } = this.pipeline;
    for (let looks = 1; ; await sleep(backoff(looks++, ...IDLE_POLL_MS), this.stopping)) {
      this.stopping.throwIfAborted();
      // Once the lock is lost, the job is another's.
      abort.signal.throwIfAborted();
      const [{ live, backlog }, occurrences] = await Promise.all([
        runs.depth(),
        events.occurrences(item.key),
      ]);
      if (occurrences <= 0) return;
      if (live + backlog > 0) continue;
      await this.#record(item, occurrences);
      return events.noteRecorded(item.key, occurrences);
    }
  }

  /** The looks grow rarer, and start over if the Event was gone: this cluster may keep them only briefly. */
  async #renew(item: EventItem): Promise<void> {
    const { event, delayMs = FIRST_RENEWAL_MS } = item;
    const stored = await this.api.get(KubeEvent, eventKeyOf(event));
    if (!stored || Date.now() - Date.parse(stored.lastTimestamp ?? '') > RENEW_AFTER_MS)
      await this.#unlessRefused(event, this.#recorder.renew(this.api, event, stored));
    await this.pipeline.events.renewLater(
      item,
      stored ? Math.min(2 * delayMs, MAX_LOOK_EVERY_MS) : FIRST_RENEWAL_MS,
    );
  }

  async #stillHolds({ event }: EventItem): Promise<boolean> {
    const standing = await standingEvents(this.pipeline.cache, formatKey(event.involvedObject));
    return standing.includes(eventKeyOf(event).name);
  }

  async #record({ event, traceparent }: EventItem, occurrences: number): Promise<void> {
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
