import { backoff, jitter, makeWayForTimers, sleep, withDeadline } from '@stocktake/core';
import { Worker, type Job } from 'bullmq';
import type { QueueAddress, Stored } from './work-queue.ts';

export interface Delivery<Item> {
  item: Stored<Item>;
  id: string;
  /** In epoch milliseconds. */
  enqueuedAt: number;
  /** Cancels the work when its lock is lost or a drain runs out of time. */
  abort: AbortController;
}

export interface ConsumerOptions<Item> {
  concurrency: number;
  /** A dead consumer's jobs come back after this long, and at most two checks. */
  lockMs?: number;
  handle(delivery: Delivery<Item>): Promise<void>;
  onError(error: Error): void;
}

const DEFAULT_LOCK_MS = 8000;
const STALL_CHECK_MS = 2000;
const MAX_JOB_RETRY_MS = 10_000;
const REFUSED_PAUSE_MS = 500;
const EVENT_STREAM_LENGTH = 100;

/** Job options: retry without limit, with the consumer's backoff. */
export const UNTIL_DONE = { attempts: Number.MAX_SAFE_INTEGER, backoff: { type: 'custom' } };

class PatientWorker extends Worker {
  /** BullMQ asks again at once after a refusal, such as NOPERM or OOM, and so would spin. */
  protected override async moveToActive(token: string, name?: string): Promise<Job> {
    // Not having asked Redis its version, it would round each wait up to a whole second.
    const { blockingConnection } = this.getBackend();
    if (blockingConnection) blockingConnection.capabilities.canDoubleTimeout = true;
    try {
      const job = await super.moveToActive(token, name);
      // Redis wakes it if there is more. BullMQ would first ask again, and hold this job meanwhile.
      if (job) await this.nextJobFromJobData();
      return job;
    } catch (error) {
      await sleep(REFUSED_PAUSE_MS);
      throw error;
    }
  }
}

/** Takes jobs from one queue. */
export class Consumer<Item> {
  readonly #worker: Worker;
  readonly #running = new Map<AbortController, { id: string; startedAt: number }>();
  readonly #trimmer: NodeJS.Timeout;

  constructor(
    private readonly address: QueueAddress,
    private readonly options: ConsumerOptions<Item>,
  ) {
    const { lockMs = DEFAULT_LOCK_MS } = options;
    this.#worker = new PatientWorker(address.name, (job: Job<Stored<Item>>) => this.#process(job), {
      connection: address.redis,
      prefix: address.prefix,
      concurrency: options.concurrency,
      lockDuration: lockMs,
      lockRenewTime: lockMs / 4,
      stalledInterval: STALL_CHECK_MS,
      maxStalledCount: 1_000_000,
      runRetryDelay: 500,
      removeOnComplete: { count: 0 },
      removeOnFail: { count: 0 },
      // The check sends INFO, which `-@dangerous` forbids.
      skipVersionCheck: true,
      settings: {
        backoffStrategy: (attempts: number) => jitter(backoff(attempts, 20, MAX_JOB_RETRY_MS)),
      },
    });
    this.#worker.on('error', (error) => options.onError(error));
    this.#worker.on('lockRenewalFailed', (ids) => this.#cancel('the run lost its lock', ids));
    this.#limitEventStream();
    this.#trimmer = setInterval(() => this.#limitEventStream(), 10_000).unref();
  }

  /** How long each job in hand has been running, in milliseconds. */
  runningTimes(): number[] {
    return [...this.#running.values()].map(({ startedAt }) => performance.now() - startedAt);
  }

  get isRunning(): boolean {
    return this.#worker.isRunning();
  }

  /** Finishes the jobs in hand. Any left at the deadline go to another consumer when their lock expires. */
  async drain(deadlineMs: number): Promise<void> {
    clearInterval(this.#trimmer);
    const canFinish = this.address.redis.status === 'ready';
    await withDeadline(this.#worker.close(), canFinish ? deadlineMs : 0).catch(() =>
      this.#cancel('the process is stopping'),
    );
  }

  async #process(job: Job<Stored<Item>>): Promise<void> {
    const abort = new AbortController();
    const id = job.id ?? '';
    this.#running.set(abort, { id, startedAt: performance.now() });
    try {
      await makeWayForTimers();
      await this.options.handle({ item: job.data, id, enqueuedAt: job.timestamp, abort });
    } finally {
      this.#running.delete(abort);
    }
  }

  #cancel(reason: string, ids?: string[]): void {
    for (const [abort, { id }] of this.#running) {
      if (ids?.includes(id) ?? true) abort.abort(new Error(reason));
    }
  }

  /** Nobody reads BullMQ's event stream. Its limit lives in Redis, so a flush forgets it. */
  #limitEventStream(): void {
    const { redis } = this.address;
    if (redis.status !== 'ready') return;
    redis
      .hset(this.#worker.toKey('meta'), 'opts.maxLenEvents', EVENT_STREAM_LENGTH)
      .catch(() => undefined);
  }
}
