import type { Resource } from '@stocktake/declarations';
import { CacheReader, type CacheChange, type CacheWriter } from '@stocktake/cache';
import {
  causeOf,
  keyAttributes,
  queueLabels,
  SYNC_TRIGGER,
  type Pipeline,
} from '@stocktake/pipeline';
import { ownedKinds, TRACKED_INDEX, type ServedKind } from '@stocktake/planner';
import type { WorkItem } from '@stocktake/queue';
import { startSpan, traceparentOf, type Logger } from '@stocktake/runtime';
import { keysToEnqueue } from './event-handler.ts';
import type { WatcherMetrics } from './metrics.ts';

export interface ChangeBatch {
  resource: Resource;
  changes: CacheChange[];
  /** When the watch delivered them; absent for what a list found. */
  seenAt?: number;
}

const MAX_HELD_BATCHES = 1000;
// A change that concerns more keys than this would hold up every other change.
const MAX_LIVE_FAN_OUT = 500;

function verbOf({ before, after }: CacheChange): string {
  if (!after) return 'deleted';
  return before.length > 0 ? 'modified' : 'added';
}

/** Turns changes to the cache into queued keys. */
export class Dispatcher {
  /** Live changes that came before the cache was full. They go ahead of its backlog. */
  #held: ChangeBatch[] = [];

  constructor(
    private readonly pipeline: Pipeline,
    private readonly writer: CacheWriter,
    private readonly metrics: WatcherMetrics,
    private readonly log: Logger,
  ) {}

  async dispatch(batch: ChangeBatch): Promise<void> {
    if (batch.changes.length === 0) return;
    if (!this.writer.isReady) {
      if (this.#held.length < MAX_HELD_BATCHES) this.#held.push(batch);
      return;
    }
    const reader = CacheReader.open(this.pipeline.cache);
    const items = await Promise.all(
      batch.changes.map((change) => this.#itemsFor(change, batch, reader)),
    );
    await this.#enqueue(items.flat());
    if (batch.seenAt === undefined) return;
    this.metrics.lag.observe(
      { controller: this.pipeline.controller.name },
      (Date.now() - batch.seenAt) / 1000,
    );
  }

  /** Also covers any key that an earlier leader stored and did not live to enqueue. */
  async resync(servedKinds: readonly ServedKind[]): Promise<void> {
    for (const batch of this.#held.splice(0)) await this.dispatch(batch);
    const { controller } = this.pipeline;
    const keys = await Promise.all([
      this.writer.keys(controller.for.resource),
      this.writer.failingKeys(),
      // Their owners may have gone while nothing was running.
      ...ownedKinds(controller, servedKinds)
        .filter(({ anyNamespace }) => anyNamespace)
        .map(({ source }) => this.writer.indexValues(source.resource, TRACKED_INDEX)),
    ]);
    await this.#enqueue(
      [...new Set(keys.flat())].map((key) => ({ key, lane: 'backlog', trigger: SYNC_TRIGGER })),
    );
  }

  async #itemsFor(
    change: CacheChange,
    { resource, seenAt }: ChangeBatch,
    reader: CacheReader,
  ): Promise<WorkItem[]> {
    const { controller } = this.pipeline;
    const keys = await keysToEnqueue({ controller, reader, log: this.log }, resource, change);
    if (keys.length === 0) return [];
    const trigger = `${resource.kind} ${verbOf(change)}`;
    const span = startSpan('watch event', undefined, {
      startTime: seenAt,
      attributes: {
        ...keyAttributes(controller, change.key, resource),
        'stocktake.trigger': trigger,
        'stocktake.keys': keys.length,
      },
    });
    span.end();
    const traceparent = traceparentOf(span);
    const causes = [causeOf(resource, change.key, change.after && change.resourceVersion)];
    const lane = seenAt !== undefined && keys.length <= MAX_LIVE_FAN_OUT ? 'live' : 'backlog';
    return keys.map((key) => ({ key, lane, trigger, causes, changedAt: seenAt, traceparent }));
  }

  async #enqueue(items: WorkItem[]): Promise<void> {
    await this.pipeline.runs.enqueue(items);
    this.metrics.adds.inc(queueLabels(this.pipeline.controller.name), items.length);
  }
}
