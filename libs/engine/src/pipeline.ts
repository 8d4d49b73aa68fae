import { MirrorAddress } from '@stocktake/mirror';
import { Timers, WorkQueue } from '@stocktake/queue';
import type { Controller } from '@stocktake/sdk';
import type { Platform } from './platform.ts';
import { EventQueues } from './status/event-queues.ts';

const UNTIL_DONE = { attempts: Number.MAX_SAFE_INTEGER, backoff: { type: 'custom' } };

/** One controller's mirror and queues, through which the three roles talk. */
export class Pipeline {
  readonly mirror: MirrorAddress;
  readonly runs: WorkQueue;
  readonly timers: Timers;
  readonly statuses: WorkQueue;
  readonly events: EventQueues;

  constructor(
    { redis, instance }: Pick<Platform, 'redis' | 'instance'>,
    readonly controller: Controller,
  ) {
    this.mirror = new MirrorAddress(redis, instance, controller);
    const named = (name: string) => ({ redis, prefix: this.mirror.prefix, name });
    this.runs = new WorkQueue(named('runs'));
    this.timers = new Timers(this.runs);
    this.statuses = new WorkQueue(named('status'), UNTIL_DONE);
    this.events = new EventQueues(
      new WorkQueue(named('notices'), UNTIL_DONE),
      new WorkQueue(named('events'), UNTIL_DONE),
      this.mirror.state('occurrences'),
    );
  }
}
