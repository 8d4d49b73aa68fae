import { setMaxListeners } from 'node:events';
import { makeWayForTimers, sleep, withDeadline } from '@stocktake/core';
import { Worker, type Job } from 'bullmq';
import { newId, type JobData, type JobQueue } from './job-queue.ts';
import { Places } from './places.ts';
import type { Rate } from './rate.ts';

export interface Retriable {
  /** On a task that may have been begun before: the job that first carried it. */
  origin?: string;
}

export interface Delivery<Task> {
  task: Task;
  jobId: string;
  /** In epoch milliseconds. */
  dueAt: number;
  /** Aborted when the job's lock is lost, or a drain runs out of time. */
  signal: AbortSignal;
  /** Call it before the last step, so that tasks which end close together share a round trip. */
  gather(): Promise<void>;
  /** Lets another task have this one's place, while this one waits for something that may hang. */
  giveUpPlace: () => void;
}

export interface ConsumerOptions<Task> {
  /** Tasks at once, whichever jobs they came in. */
  concurrency: number;
  /** A dead consumer's jobs come back after this long, and at most two checks. */
  lockMs?: number;
  /** Given to a queue that can be paused, or has a limit. */
  rate?: Rate;
  /** The queue limits its concurrency over all consumers. */
  sharesPlaces?: boolean;
  /** Holds each job back until it resolves. */
  beforeJob?(stopping: AbortSignal): Promise<void>;
  /** If it throws, the task goes back to the queue and the consumer pauses. */
  handle(delivery: Delivery<Task>): Promise<void>;
  onError(error: unknown): void;
}

interface HeldJob<Task> {
  job: Job<JobData<Task>>;
  abort: AbortController;
  /** Completing a job removes its lock, which a renewal would take for a loss. */
  isCompleting?: boolean;
}

const STALL_CHECK_MS = 2000;
const PAUSE_MS = 250;
/** Tasks that have found no free place by then go back, for another consumer or a more urgent job. */
const HAND_BACK_MS = 100;
const EVENT_STREAM_LENGTH = 100;

/** Takes jobs by hand, since BullMQ's own loop would count jobs against the concurrency, and not their tasks. */
export class Consumer<Task extends Retriable> {
  isRunning = true;
  readonly places: Places;
  readonly #worker: Worker<JobData<Task>>;
  readonly #lockMs: number;
  readonly #held = new Set<HeldJob<Task>>();
  readonly #stopping = new AbortController();
  readonly #timers: NodeJS.Timeout[];
  #mustPause = false;
  #hadJob = false;

  constructor(
    private readonly queue: JobQueue<Task>,
    private readonly options: ConsumerOptions<Task>,
  ) {
    this.places = new Places(options.concurrency);
    this.#lockMs = options.lockMs ?? 8000;
    this.#worker = new Worker<JobData<Task>>(queue.name, null, {
      connection: queue.store.redis,
      prefix: queue.store.prefix,
      lockDuration: this.#lockMs,
      stalledInterval: STALL_CHECK_MS,
      maxStalledCount: 1_000_000,
      removeOnComplete: { count: 0 },
      skipVersionCheck: true,
      limiter: options.rate,
      // A consumer that finds every place taken is not told of the next timer.
      ...(options.sharesPlaces && { drainDelay: 0.25 }),
    }).on('error', (error) => this.#stopping.signal.aborted || options.onError(error));
    // Nobody reads BullMQ's event stream.
    const trim = () => queue.jobs.trimEvents(EVENT_STREAM_LENGTH).catch(() => undefined);
    this.#timers = [
      setInterval(() => this.#renewLocks(), this.#lockMs / 4),
      setInterval(() => void (queue.store.redis.status === 'ready' && trim()), 10_000),
    ];
    void this.#takeJobs().finally(() => (this.isRunning = false));
  }

  /** Finishes the tasks in hand. Any left at the deadline go to another consumer when their lock expires. */
  async drain(deadlineMs: number): Promise<void> {
    this.#stopping.abort();
    const isConnected = () => this.queue.store.redis.status === 'ready';
    const until = isConnected() ? Date.now() + deadlineMs : 0;
    // Redis can go just after us, as in an uninstall. A request for a job is then never answered.
    const isBusy = () => this.#held.size > 0 || (this.isRunning && isConnected());
    await withDeadline(this.#worker.close(true), 1000).catch(() => undefined);
    while (isBusy() && Date.now() < until) await sleep(10);
    for (const { abort } of this.#held) abort.abort(new Error('the process is stopping'));
    this.#timers.forEach(clearInterval);
  }

  async #takeJobs(): Promise<void> {
    const { signal } = this.#stopping;
    await this.#worker.startStalledCheckTimer();
    while (!signal.aborted) {
      if (!(await this.#hasFreePlace(Date.now() + HAND_BACK_MS))) continue;
      if (this.#mustPause) await sleep(PAUSE_MS, signal);
      this.#mustPause = false;
      // Not having asked Redis its version, BullMQ would round each timer up to a whole second.
      const { blockingConnection } = this.#worker.getBackend();
      if (blockingConnection) blockingConnection.capabilities.canDoubleTimeout = true;
      await this.#takeJob({ block: true });
    }
  }

  /** Gives whether a rate limit stood in the way, once that has passed. BullMQ itself does not wait it out. */
  async #takeJob({ block }: { block: boolean }): Promise<boolean | undefined> {
    const { rate } = this.options;
    const fail = (error: unknown) => this.#fail(error);
    const job = await this.#worker.getNextJob(newId(), { block }).catch(fail);
    const isFirstMiss = this.#hadJob && block;
    this.#hadJob = job !== undefined;
    if (job) return void (await this.#startTasks({ job, abort: new AbortController() }));
    // That mostly means that the queue is empty, and the next call waits by itself.
    if (isFirstMiss) return false;
    const limitedMs = (rate && (await this.queue.jobs.getRateLimitTtl(rate.max).catch(fail))) ?? 0;
    if (limitedMs > 0) await sleep(limitedMs, this.#stopping.signal);
    return limitedMs > 0;
  }

  /** Under a limit over all consumers, the end of a job wakes nobody who waits for its place. */
  async #passOnPlace(): Promise<void> {
    if (!this.options.sharesPlaces) return;
    while (!this.#stopping.signal.aborted && (await this.#takeJob({ block: false })));
  }

  async #hasFreePlace(deadline: number): Promise<boolean> {
    return (await this.places.isFreeBy(deadline)) && !this.#stopping.signal.aborted;
  }

  /** Returns once no task of the job waits here. The job is completed when its slowest task ends. */
  async #startTasks(held: HeldJob<Task>): Promise<void> {
    const { job, abort } = held;
    this.#held.add(held);
    setMaxListeners(0, abort.signal);
    await this.options.beforeJob?.(this.#stopping.signal).catch((error) => this.#fail(error));
    await makeWayForTimers();
    const waiting = job.data.tasks.map((task) => (job.stalledCounter ? retryOf(task, job) : task));
    const work: Promise<void>[] = [];
    const deadline = Date.now() + HAND_BACK_MS;
    while (waiting[0] && (await this.#hasFreePlace(deadline)) && !this.#mustPause)
      work.push(this.#run(waiting.shift() as Task, held));
    if (waiting.length > 0) work.push(this.#handBack(waiting, held));
    void Promise.allSettled(work)
      .then(() => {
        abort.signal.throwIfAborted();
        held.isCompleting = true;
        return job.moveToCompleted(undefined, job.token ?? '', false);
      })
      // It is then redelivered, with all its tasks.
      .catch((error) => abort.signal.aborted || this.#fail(error))
      .finally(() => this.#held.delete(held))
      .then(() => this.#passOnPlace());
  }

  async #run(task: Task, held: HeldJob<Task>): Promise<void> {
    const { job, abort } = held;
    const free = this.places.take();
    try {
      const dueAt = job.timestamp + (job.opts.delay ?? 0);
      await this.options.handle({
        task,
        jobId: job.id ?? '',
        dueAt,
        signal: abort.signal,
        gather: () => this.places.gather(),
        giveUpPlace: free,
      });
    } catch (error) {
      if (!abort.signal.aborted) this.#fail(error);
      await this.#handBack([retryOf(task, job)], held);
    } finally {
      free();
    }
  }

  #handBack(tasks: Task[], { job, abort }: HeldJob<Task>): Promise<void> {
    const add = () => this.queue.add(tasks, { lane: job.data.lane, isFirst: true });
    return insist(add, abort.signal, (error) => this.#fail(error));
  }

  #renewLocks(): void {
    for (const { job, abort, isCompleting } of this.#held) {
      if (isCompleting) continue;
      job.extendLock(job.token ?? '', this.#lockMs).then(
        (isRenewed) => isRenewed || abort.abort(new Error('the job lost its lock')),
        (error) => this.#fail(error),
      );
    }
  }

  #fail(error: unknown): undefined {
    this.#mustPause = true;
    if (!this.#stopping.signal.aborted) this.options.onError(error);
  }
}

function retryOf<Task extends Retriable>(task: Task, job: Job): Task {
  return { ...task, origin: task.origin ?? job.id };
}

/** Repeats a step that Redis refuses, for as long as the job is ours. */
export async function insist<T>(
  step: () => Promise<T>,
  lockLost: AbortSignal,
  onError: (error: unknown) => void,
): Promise<T> {
  for (; ; await sleep(PAUSE_MS, lockLost)) {
    lockLost.throwIfAborted();
    try {
      return await step();
    } catch (error) {
      onError(error);
    }
  }
}
