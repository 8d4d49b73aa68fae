import type { Queue } from 'bullmq';
import { Consumer, UNTIL_DONE } from './consumer.ts';
import { FORMAT_VERSION } from './redis.ts';
import { defineScript } from './script.ts';
import {
  newJobId,
  openQueue,
  type QueueAddress,
  type WorkItem,
  type WorkQueue,
} from './work-queue.ts';

const forgetIfCurrent = defineScript<null>(`
  local record = redis.call('HGET', KEYS[1], ARGV[1])
  if record and string.match(record, '^%S+') == ARGV[2] then redis.call('HDEL', KEYS[1], ARGV[1]) end
`);

/**
 * Backoff and requeue times. A run job is never delayed, since a change would then wait behind
 * it; a timer is a delayed job on a second queue that only adds a run.
 */
export class Timers {
  readonly #address: QueueAddress;
  readonly #queue: Queue;
  /** A hash from key to the job id and due time of its one timer. */
  readonly #records: string;

  constructor(private readonly target: WorkQueue) {
    this.#address = { ...target.address, name: `${target.address.name}-timers` };
    this.#queue = openQueue(this.#address);
    this.#records = this.#queue.toKey('by-key');
  }

  /** Adds the item after the delay, unless its key is already due sooner. */
  async set(item: WorkItem, delayMs: number): Promise<void> {
    const now = Date.now();
    const delay = Math.ceil(delayMs);
    const earlier = await this.#current(item.key);
    if (earlier && earlier.dueAt > now && earlier.dueAt <= now + delay) return;
    const jobId = newJobId();
    const options = {
      jobId,
      delay,
      ...UNTIL_DONE,
    };
    // The job first: a record without its job would block later timers.
    await this.#queue.add('timer', { v: FORMAT_VERSION, ...item }, options);
    await this.#address.redis.hset(this.#records, item.key, `${jobId} ${now + delay}`);
    if (earlier && earlier.dueAt > now) await this.#queue.remove(earlier.jobId);
  }

  async cancel(key: string): Promise<void> {
    const timer = await this.#current(key);
    if (!timer) return;
    await this.#address.redis.hdel(this.#records, key);
    await this.#queue.remove(timer.jobId);
  }

  count(): Promise<number> {
    return this.#queue.getDelayedCount();
  }

  /** Starts firing the timers that come due. */
  serve(onError: (error: Error) => void, lockMs?: number): Consumer<WorkItem> {
    return new Consumer<WorkItem>(this.#address, {
      concurrency: 16,
      lockMs,
      onError,
      handle: async ({ item, id }) => {
        await forgetIfCurrent(this.#address.redis, [this.#records], [item.key, id]);
        await this.target.add([item]);
      },
    });
  }

  async #current(key: string): Promise<{ jobId: string; dueAt: number } | undefined> {
    const [jobId, dueAt] = (await this.#address.redis.hget(this.#records, key))?.split(' ') ?? [];
    return jobId ? { jobId, dueAt: Number(dueAt) } : undefined;
  }
}
