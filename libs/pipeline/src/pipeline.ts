import type { Controller } from '@stocktake/declarations';
import { CacheAddress } from '@stocktake/cache';
import { controllerPrefix, Timers, UNTIL_DONE, WorkQueue } from '@stocktake/queue';
import { EventQueues } from './event-queues.ts';
import type { Place } from './platform.ts';

/** The trigger of runs that no change caused. */
export const SYNC_TRIGGER = 'sync';

/** One controller's queues, which its name is enough to find. */
export class Queues {
  readonly prefix: string;
  readonly runs: WorkQueue;
  readonly timers: Timers;
  readonly statuses: WorkQueue;
  readonly events: EventQueues;

  constructor({ redis, instance }: Place, controller: string) {
    const prefix = (this.prefix = controllerPrefix(instance, controller));
    this.runs = new WorkQueue({ redis, prefix, name: 'runs' });
    this.timers = new Timers(this.runs);
    this.statuses = new WorkQueue({ redis, prefix, name: 'status' }, UNTIL_DONE);
    this.events = new EventQueues(
      new WorkQueue({ redis, prefix, name: 'notices' }, UNTIL_DONE),
      new WorkQueue({ redis, prefix, name: 'events' }, UNTIL_DONE),
      `${prefix}:occurrences`,
    );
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
    this.cache = new CacheAddress(place.redis, place.instance, controller);
  }
}
