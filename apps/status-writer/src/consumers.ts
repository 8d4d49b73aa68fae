import { messageOf } from '@stocktake/core';
import type { Controller } from '@stocktake/declarations';
import { convergenceObserver, Pipeline, type Drainable, type Platform } from '@stocktake/pipeline';
import { hasStatus } from '@stocktake/planner';
import { Consumer, type Delivery, type WorkItem, type WorkQueue } from '@stocktake/queue';
import { throttledWarning } from '@stocktake/runtime';
import { EventWrites } from './event-writes.ts';
import { StatusWrites } from './status-writes.ts';

export interface StatusWriterSettings extends Platform {
  concurrency: number;
}

const EVENT_CONCURRENCY = 4;

/** Starts taking one controller's statuses and Events. A failed job is retried with backoff. */
export function consumeStatusAndEvents(
  settings: StatusWriterSettings,
  controller: Controller,
  stopping: AbortSignal,
): Drainable[] {
  const pipeline = new Pipeline(settings, controller);
  const log = settings.log.child({ controller: controller.name });
  const warn = throttledWarning(log);
  const consume = <Item extends WorkItem>(
    queue: WorkQueue<Item>,
    concurrency: number,
    write: (delivery: Delivery<Item>) => Promise<void>,
  ) =>
    new Consumer<Item>(queue.address, {
      concurrency,
      lockMs: settings.lockMs,
      onError: (error) => warn({ error: messageOf(error) }, 'trouble with the queue'),
      handle: (delivery) =>
        write(delivery).catch((error: unknown) => {
          if (!stopping.aborted)
            warn({ key: delivery.item.key, error: messageOf(error) }, 'cannot write: retrying');
          throw error;
        }),
    });

  const events = new EventWrites(pipeline, settings.api, log, stopping);
  const statuses = new StatusWrites(
    pipeline,
    settings.api,
    log,
    convergenceObserver(settings.registry, controller.name),
  );
  return [
    consume(pipeline.events.notices, EVENT_CONCURRENCY, (delivery) => events.notice(delivery)),
    consume(pipeline.events.routine, EVENT_CONCURRENCY, (delivery) => events.routine(delivery)),
    ...(hasStatus(controller.for.resource)
      ? [consume(pipeline.statuses, settings.concurrency, ({ item }) => statuses.write(item))]
      : []),
  ];
}
