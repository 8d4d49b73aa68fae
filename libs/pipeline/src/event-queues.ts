import type { KubeObject } from '@stocktake/core';
import type { EventReport } from '@stocktake/declarations';
import { capMessage, eventKeyOf, type EventRecord } from '@stocktake/kube';
import { defineScript, type WorkItem, type WorkQueue } from '@stocktake/queue';

export interface EventItem extends WorkItem {
  event: EventRecord;
  /** Redis has no memory of it, but the cluster may hold it from before. */
  mayBeRecorded?: boolean;
  /** It only looks whether a Warning needs recording again. */
  isRenewal?: boolean;
}

export interface EventOrigin {
  /** The standing Events that the object's last run reported. */
  reported?: readonly string[];
  mayBeRecorded?: boolean;
  traceparent?: string;
}

export const FIRST_RENEWAL_MS = 10_000;

const subtract = defineScript<null>(`
  if redis.call('HINCRBY', KEYS[1], ARGV[1], -ARGV[2]) <= 0 then redis.call('HDEL', KEYS[1], ARGV[1]) end
`);

/** Events on their way to the status-writer. Repeats merge while they wait. */
export class EventQueues {
  constructor(
    /** Standing Events, which describe a state. */
    readonly notices: WorkQueue<EventItem>,
    /** `onWrite` Events, which wait for the workers to be idle. */
    readonly routine: WorkQueue<EventItem>,
    private readonly occurrencesKey: string,
  ) {}

  /** Returns the names of the standing Events. */
  async add(
    object: KubeObject,
    reports: readonly EventReport[],
    origin: EventOrigin,
  ): Promise<string[]> {
    const { apiVersion, kind, metadata } = object;
    const involvedObject = {
      apiVersion,
      kind,
      name: metadata.name,
      namespace: metadata.namespace,
      uid: metadata.uid,
    };
    const { reported = [], mayBeRecorded, traceparent } = origin;
    const itemOf = ({ type = 'Normal', reason, message, afterMs }: EventReport): EventItem => {
      const event = { involvedObject, type, reason, message: capMessage(message) };
      return { key: eventKeyOf(event).name, trigger: reason, event, traceparent, delayMs: afterMs };
    };
    const routine = reports.filter((report) => report.onWrite).map(itemOf);
    const standing = reports.filter((report) => !report.onWrite).map(itemOf);
    const news = standing.filter(({ key }) => !reported.includes(key));
    const { redis } = this.routine.address;
    await Promise.all([
      ...routine.map(({ key }) => redis.hincrby(this.occurrencesKey, key, 1)),
      this.routine.add(routine),
      this.notices.add(news.map((item) => ({ ...item, mayBeRecorded }))),
      // A full pass also covers those that an earlier release reported.
      ...(mayBeRecorded ? standing : news).map((item) =>
        this.renewLater(item, FIRST_RENEWAL_MS + (item.delayMs ?? 0)),
      ),
    ]);
    return standing.map(({ key }) => key);
  }

  /** The API server drops an Event after an hour, or sooner, so a Warning is looked at again. */
  async renewLater({ event, trigger }: EventItem, delayMs: number): Promise<void> {
    if (event.type !== 'Warning') return;
    const key = `${eventKeyOf(event).name} renewal`;
    await this.notices.add([
      { key, trigger, event, delayMs, isRenewal: true, mayBeRecorded: true },
    ]);
  }

  /** How often a routine Event has happened since it was last recorded. */
  async occurrences(key: string): Promise<number> {
    return Number(await this.routine.address.redis.hget(this.occurrencesKey, key));
  }

  async noteRecorded(key: string, occurrences: number): Promise<void> {
    await subtract(this.routine.address.redis, [this.occurrencesKey], [key, occurrences]);
  }
}
