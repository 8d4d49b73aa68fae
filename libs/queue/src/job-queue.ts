import { randomBytes } from 'node:crypto';
import { Queue } from 'bullmq';
import { FORMAT_VERSION, viaRedis, type Store } from './store.ts';

/** `live` is for changes as they happen, and goes first. `backlog` is controller-runtime's low priority. */
export type Lane = 'live' | 'backlog';

/** A job's payload: tasks that were due together. */
export interface JobData<Task> {
  v: number;
  lane: Lane;
  tasks: Task[];
}

export interface JobOptions {
  id?: string;
  lane?: Lane;
  delayMs?: number;
  /** Ahead of the other live jobs. */
  isFirst?: boolean;
  /** While a job of this name waits, no second is added. */
  uniqueName?: string;
}

// BullMQ serves jobs without a priority first.
const BACKLOG_PRIORITY = 100;

const processId = randomBytes(6).toString('base64url');
let idCount = 0;

/** Users' text never goes into a job id, where BullMQ gives some words and characters a meaning. */
export function newId(): string {
  return `j${processId}${(idCount++).toString(36)}`;
}

/** The adding side of one BullMQ queue. */
export class JobQueue<Task> {
  #jobs?: Queue<JobData<Task>>;

  constructor(
    readonly store: Store,
    readonly name: string,
  ) {}

  get jobs(): Queue<JobData<Task>> {
    const { redis: connection, prefix } = this.store;
    // The version check sends INFO, which `-@dangerous` forbids.
    const skips = { skipVersionCheck: true, skipWaitingForReady: true, skipMetasUpdate: true };
    this.#jobs ??= new Queue<JobData<Task>>(this.name, { connection, prefix, ...skips })
      // The shared connection reports its own errors.
      .on('error', () => undefined);
    return this.#jobs;
  }

  async add(tasks: Task[], { lane = 'live', uniqueName, ...job }: JobOptions = {}): Promise<void> {
    const options = {
      jobId: job.id ?? newId(),
      delay: job.delayMs && Math.ceil(job.delayMs),
      ...(lane === 'backlog' ? { priority: BACKLOG_PRIORITY } : { lifo: job.isFirst }),
      ...(uniqueName && { deduplication: { id: uniqueName, keepLastIfActive: true } }),
    };
    await viaRedis(this.jobs.add('tasks', { v: FORMAT_VERSION, lane, tasks }, options));
  }

  /** Jobs at once, over all consumers. */
  async limitConcurrency(count: number | undefined): Promise<void> {
    const { jobs } = this;
    await viaRedis(count ? jobs.setGlobalConcurrency(count) : jobs.removeGlobalConcurrency());
  }

  /** No consumer takes a job for so long. A longer wait that has begun is not cut short. */
  async pauseFor(ms: number): Promise<void> {
    const left = await viaRedis(this.jobs.getRateLimitTtl());
    if (ms > 0) await viaRedis(this.jobs.rateLimit(Math.ceil(Math.max(ms, left))));
  }

  async inspect(): Promise<Record<Lane | 'active' | 'delayed', number> & { oldestAt?: number }> {
    const [counts, heads] = await Promise.all([
      this.jobs.getJobCounts('wait', 'prioritized', 'active', 'delayed'),
      this.jobs.getJobs(['wait', 'prioritized'], 0, 0, true),
    ]);
    const { wait: live = 0, prioritized: backlog = 0, active = 0, delayed = 0 } = counts;
    const times = heads.filter(Boolean).map((job) => job.timestamp);
    const oldestAt = times.length > 0 ? Math.min(...times) : undefined;
    return { live, backlog, active, delayed, oldestAt };
  }
}
