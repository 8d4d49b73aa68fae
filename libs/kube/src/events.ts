import { digest, isApiError, type KubeObject, type ObjectKey } from '@stocktake/core';
import { externalResource } from '@stocktake/declarations';
import { targetOf, type KubeApi } from './api.ts';
import { boundedCache } from './bounded-cache.ts';

export interface EventRecord {
  involvedObject: {
    apiVersion: string;
    kind: string;
    name: string;
    namespace?: string;
    uid?: string;
  };
  type: 'Normal' | 'Warning';
  reason: string;
  message: string;
}

export interface KubeEvent extends KubeObject, EventRecord {
  count?: number;
  firstTimestamp?: string;
  lastTimestamp?: string;
  source?: { component?: string };
  reportingComponent?: string;
}

export const KubeEvent = externalResource<KubeEvent>({ group: '', version: 'v1', kind: 'Event' });

const MAX_MESSAGE_LENGTH = 1024;
// The same budget as client-go's, kept apart by type so that routine Events cannot crowd out a Warning.
const BURST = 25;
const REFILL_MS = 300_000;
const REMEMBERED = 20_000;

export function capMessage(message: string): string {
  return message.length > MAX_MESSAGE_LENGTH
    ? `${message.slice(0, MAX_MESSAGE_LENGTH - 1)}…`
    : message;
}

/** Repeats get the same name, so they merge across writers and restarts. */
export function eventKeyOf({
  involvedObject,
  type,
  reason,
  message,
}: EventRecord): Required<ObjectKey> {
  const stem = involvedObject.name.slice(0, 200).replace(/[.-]+$/, '');
  return {
    namespace: involvedObject.namespace ?? 'default',
    name: `${stem}.${digest([involvedObject.uid, type, reason, message])}`,
  };
}

interface Tally {
  count: number;
  resourceVersion?: string;
}

/** Writes Events: repeats raise one Event's count, and each object has a budget. */
export class EventRecorder {
  readonly #tallies = boundedCache<Tally>(REMEMBERED);
  /** When each budget will be full again. */
  readonly #budgets = boundedCache<number>(REMEMBERED);

  constructor(private readonly component: string) {}

  /** Writes a stored Event again, which restarts the time until the API server drops it. */
  async renew(api: KubeApi, event: EventRecord, stored: KubeEvent | undefined): Promise<void> {
    const written = await this.#write(api, event, 1, stored && tallyOf(stored));
    this.#tallies.set(written.metadata.name, tallyOf(written));
  }

  /** Returns false when the object's budget is spent and nothing was written. */
  async record(api: KubeApi, event: EventRecord, occurrences: number): Promise<boolean> {
    const budget = `${event.involvedObject.uid}${event.type}`;
    const now = Date.now();
    const fullAt = Math.max(this.#budgets.get(budget) ?? now, now) + REFILL_MS;
    if (fullAt - now > BURST * REFILL_MS) return false;

    const key = eventKeyOf(event);
    const written = await this.#write(api, event, occurrences, this.#tallies.get(key.name)).catch(
      async (error: unknown) => {
        if (!isApiError(error, 404, 409)) throw error;
        const live = await api.get(KubeEvent, key);
        return this.#write(api, event, occurrences, live && tallyOf(live));
      },
    );
    this.#tallies.set(key.name, tallyOf(written));
    this.#budgets.set(budget, fullAt);
    return true;
  }

  #write(
    api: KubeApi,
    event: EventRecord,
    occurrences: number,
    earlier: Tally | undefined,
  ): Promise<KubeEvent> {
    const key = eventKeyOf(event);
    const lastTimestamp = new Date().toISOString().replace(/\.\d+Z$/, 'Z');
    if (earlier) {
      const { resourceVersion, count } = earlier;
      return api.patch(targetOf(KubeEvent, key), 'merge', {
        metadata: { resourceVersion },
        count: count + occurrences,
        lastTimestamp,
      });
    }
    const body = KubeEvent.build({
      metadata: key,
      ...event,
      count: occurrences,
      firstTimestamp: lastTimestamp,
      lastTimestamp,
      source: { component: this.component },
      reportingComponent: this.component,
    });
    return api.call({ resource: KubeEvent, namespace: key.namespace }, { method: 'POST', body });
  }
}

function tallyOf(event: KubeEvent): Tally {
  return { count: event.count ?? 1, resourceVersion: event.metadata.resourceVersion };
}
