import { CacheAddress } from '@stocktake/cache';
import type { Controller } from '@stocktake/declarations';
import { controllerPrefix, JobQueue, QueueStore, type KeyQueue } from '@stocktake/queue';
import type { EventTask } from './events.ts';
import type { Place } from './platform.ts';

/** The trigger of reconciles that no change caused. */
export const SYNC_TRIGGER = 'sync';

/** One controller's queues, which its name is enough to find. */
export class Queues {
  readonly store: QueueStore;
  /** Keys to reconcile, and their timers. */
  readonly runs: KeyQueue;
  /** Keys with a status or Events to write. */
  readonly status: KeyQueue;
  /** Keys whose routine Events wait for the workers to be idle. */
  readonly events: KeyQueue;
  /** Standing Events to look at later. */
  readonly notices: JobQueue<EventTask>;

  constructor({ redis, instance }: Place, controller: string) {
    this.store = new QueueStore(redis, controllerPrefix(instance, controller));
    this.runs = this.store.queue('runs');
    this.status = this.store.queue('status');
    this.events = this.store.queue('events');
    this.notices = new JobQueue(this.store, 'notices');
  }
}

/** One controller's queues and cache, through which the three roles talk. */
export class Pipeline extends Queues {
  readonly cache: CacheAddress;

  constructor(
    place: Place,
    readonly controller: Controller,
  ) {
    super(place, controller.name);
    this.cache = new CacheAddress(this.store, controller);
    // BullMQ's limits count jobs.
    if (controller.limits) this.store.keysAJob.runs = 1;
  }

  /** BullMQ's own limit over all workers. It knows of no groups, but spares most keys a wait in line. */
  get jobsAtOnce(): number | undefined {
    const { limits } = this.controller;
    return limits?.groupBy ? undefined : limits?.concurrency;
  }
}

/** Names a version of an object in a key's item. Without a version, the object is gone. */
export function causeOf({ kind }: { kind: string }, key: string, resourceVersion = 'gone'): string {
  return `${kind} ${key} ${resourceVersion}`;
}
