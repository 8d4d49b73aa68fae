import { randomBytes } from 'node:crypto';
import { Queue, type JobsOptions } from 'bullmq';
import { FORMAT_VERSION, type RedisClient } from './redis.ts';

export interface WorkItem {
  /** Items with one key merge while they wait, and never run at the same time. */
  key: string;
  /** What caused it, for logs and spans. */
  trigger: string;
  /** When the watcher saw the change behind it, in epoch milliseconds. */
  changedAt?: number;
  /** The version of the object behind it, by which a run can know the echo of its own write. */
  cause?: string;
  traceparent?: string;
  /** How long it waits before it may start. Other items of its key wait with it. */
  delayMs?: number;
}

/** A job's payload. */
export type Stored<Item> = Item & { v: number };

export interface QueueDepth {
  live: number;
  backlog: number;
}

export interface QueueAddress {
  redis: RedisClient;
  prefix: string;
  name: string;
}

// BullMQ serves jobs without a priority first.
const BACKLOG_PRIORITY = 100;
const MAX_MERGED_TRACES = 16;
const MERGED_TRACES_TTL_SECONDS = 600;

const processId = randomBytes(6).toString('base64url');
let jobCount = 0;

/** Users' text never goes into a job id, where BullMQ gives some words and characters a meaning. */
export function newJobId(): string {
  return `j${processId}${(jobCount++).toString(36)}`;
}

export function openQueue({ redis, prefix, name }: QueueAddress): Queue {
  const queue = new Queue(name, {
    connection: redis,
    prefix,
    skipVersionCheck: true,
    skipWaitingForReady: true,
    skipMetasUpdate: true,
  });
  // The shared connection reports its own errors.
  return queue.on('error', () => undefined);
}

/** The adding side of a queue of keys. */
export class WorkQueue<Item extends WorkItem = WorkItem> {
  readonly #queue: Queue;

  /** @param retries How BullMQ retries a failed job. Default: not at all. */
  constructor(
    readonly address: QueueAddress,
    private readonly retries: Pick<JobsOptions, 'attempts' | 'backoff'> = {},
  ) {
    this.#queue = openQueue(address);
  }

  /** An item whose key is running now runs once more afterwards. `backlog` waits behind all else. */
  async add(items: readonly Item[], lane: keyof QueueDepth = 'live'): Promise<void> {
    const jobs = items.map((item) => ({
      name: 'item',
      data: { v: FORMAT_VERSION, ...item },
      opts: {
        ...this.retries,
        jobId: newJobId(),
        delay: item.delayMs,
        deduplication: { id: item.key, keepLastIfActive: true },
        ...(lane === 'backlog' && { priority: BACKLOG_PRIORITY }),
      },
    }));
    const [only] = jobs;
    if (!only) return;
    const added =
      jobs.length === 1
        ? [await this.#queue.add(only.name, only.data, only.opts)]
        : await this.#queue.addBulk(jobs);
    await Promise.all(
      added.map(async (job, at) => {
        const wanted = jobs[at];
        if (!job.id || !wanted || job.id === wanted.opts.jobId) return;
        await this.#rememberMerged(wanted.data);
        // It merged into a job that may be far back in the backlog.
        if (
          lane === 'live' &&
          (await this.address.redis.zscore(this.#key('prioritized'), job.id)) !== null
        ) {
          await job.changePriority({ priority: 0 }).catch(() => undefined);
        }
      }),
    );
  }

  /** Drops every item that waits. */
  clear(): Promise<void> {
    return this.#queue.drain();
  }

  /** The traces of items that merged into another since this was last asked. */
  async takeMergedTraces(key: string): Promise<string[]> {
    return (await this.address.redis.lpop(this.#key(`merged:${key}`), MAX_MERGED_TRACES)) ?? [];
  }

  async depth(): Promise<QueueDepth> {
    const { redis } = this.address;
    const [live, backlog] = await Promise.all([
      redis.llen(this.#key('wait')),
      redis.zcard(this.#key('prioritized')),
    ]);
    return { live, backlog };
  }

  async inspect(): Promise<QueueDepth & { active: number; delayed: number; oldestAt?: number }> {
    const [depth, active, delayed, heads] = await Promise.all([
      this.depth(),
      this.#queue.getActiveCount(),
      this.#queue.getDelayedCount(),
      this.#queue.getJobs(['wait', 'prioritized'], 0, 0, true),
    ]);
    const times = heads.filter(Boolean).map((job) => job.timestamp);
    return {
      ...depth,
      active,
      delayed,
      oldestAt: times.length > 0 ? Math.min(...times) : undefined,
    };
  }

  async #rememberMerged({ key, traceparent }: WorkItem): Promise<void> {
    if (!traceparent?.endsWith('-01')) return;
    const { redis } = this.address;
    const list = this.#key(`merged:${key}`);
    await Promise.all([
      redis.rpush(list, traceparent),
      redis.ltrim(list, -MAX_MERGED_TRACES, -1),
      redis.expire(list, MERGED_TRACES_TTL_SECONDS),
    ]);
  }

  #key(suffix: string): string {
    return this.#queue.toKey(suffix);
  }
}
