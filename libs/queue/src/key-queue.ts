import { batched } from '@stocktake/core';
import type { Delivery, Retriable } from './consumer.ts';
import { JobQueue, newId, type JobOptions, type Lane } from './job-queue.ts';
import type { LuaModules } from './lua/link.ts';
import enqueueSource from './lua/scripts/enqueue.lua?raw';
import forgetWaitingSource from './lua/scripts/forget-waiting.lua?raw';
import type { RedisClient } from './redis.ts';
import { defineScript, viaRedis, wellFormed, type LuaList, type Store } from './store.ts';

/** Why a key waits. Items of one key merge. */
export interface WorkItem {
  key: string;
  lane: Lane;
  /** What caused it, for logs and spans. */
  trigger: string;
  /** When the watcher saw the change behind it, in epoch milliseconds. */
  changedAt?: number;
  /** The versions of objects behind it, by which a reconcile can know its own writes. Never empty. */
  causes?: string[];
  traceparent?: string;
  /** The traces of the items that merged into it. */
  links?: string[];
  /** How long it waits before it may start. Later items of its key wait with it. */
  delayMs?: number;
  /** Attempts that have failed in a row. */
  failures?: number;
}

/** A key in a job. A timer also brings its item, since the key is not dirty until it fires. */
export interface KeyTask extends Retriable {
  key: string;
  item?: WorkItem;
}

/** What `claim` takes, in Lua. */
export interface ClaimCall extends KeyTask {
  /** `JOB ORIGIN ATTEMPT`. */
  holder: string;
  isRetry: boolean;
}

export function claimCallOf({ task, jobId }: Delivery<KeyTask>): ClaimCall {
  const { origin = jobId } = task;
  const holder = `${jobId} ${origin} ${newId()}`;
  return { ...task, origin, holder, isRetry: task.origin !== undefined };
}

/** A store, and the queues in it. */
export class QueueStore implements Store {
  readonly #queues = new Map<string, KeyQueue>();
  /** By queue. More would save little, and a change can have to wait for the job in hand. */
  readonly keysAJob: Record<string, number> = { default: 8 };

  constructor(
    readonly redis: RedisClient,
    readonly prefix: string,
  ) {}

  queue(name: string): KeyQueue {
    const queue = this.#queues.get(name) ?? new KeyQueue(this, name);
    this.#queues.set(name, queue);
    return queue;
  }
}

interface KeyScriptReply<Reply> {
  replies: Reply[];
  jobs: LuaList<JobOptions & { queue: string; keys: string[] }>;
}

/**
 * Gives a script that ends with `workQueue.answerEach` as a function of one call. The calls of one turn
 * of the event loop share a round trip, and the keys that they schedule share jobs.
 */
export function defineKeyScript<Call, Reply = false>(
  source: string,
  modules?: LuaModules,
): (store: QueueStore, call: Call) => Promise<Reply> {
  const script = defineScript<object, KeyScriptReply<Reply>>(source, modules);
  async function send(store: QueueStore, calls: Call[]): Promise<Reply[]> {
    const sent = await script(store, { calls, jobId: newId(), keysAJob: store.keysAJob });
    const adding = Object.values(sent.jobs).map(({ queue, keys, ...options }) =>
      store.queue(queue).add(
        keys.map((key) => ({ key })),
        options,
      ),
    );
    await Promise.all(adding);
    return sent.replies;
  }
  const senders = new WeakMap<QueueStore, (call: Call) => Promise<Reply>>();
  return (store, call) => {
    const sender = senders.get(store) ?? batched(setImmediate, (all: Call[]) => send(store, all));
    senders.set(store, sender);
    return sender(call);
  };
}

const enqueue = defineKeyScript<{ queue: string; items: WorkItem[] }>(enqueueSource);
const forgetWaiting = defineScript<{ queue: string }>(forgetWaitingSource);

const ITEMS_A_CALL = 400;

/** A queue of keys. BullMQ carries them, and each key's record says whether it waits or is held. */
export class KeyQueue extends JobQueue<KeyTask> {
  declare readonly store: QueueStore;

  async enqueue(all: readonly WorkItem[]): Promise<void> {
    for (let at = 0; at < all.length; at += ITEMS_A_CALL) {
      const items = all
        .slice(at, at + ITEMS_A_CALL)
        .map((item) => ({ ...item, key: wellFormed(item.key) }));
      await enqueue(this.store, { queue: this.name, items });
    }
  }

  /** Drops every key that waits. Timers stay. */
  async clear(): Promise<void> {
    await forgetWaiting(this.store, { queue: this.name });
    await this.jobs.drain();
  }

  async depth(): Promise<Record<Lane, number>> {
    const [live, backlog] = await Promise.all([this.#count('live'), this.#count('backlog')]);
    return { live, backlog };
  }

  /** Counts keys, and not the jobs that they share. */
  override async inspect(): ReturnType<JobQueue<KeyTask>['inspect']> {
    return {
      ...(await super.inspect()),
      ...(await this.depth()),
      active: await this.#count('active'),
    };
  }

  #count(state: string): Promise<number> {
    return viaRedis(this.store.redis.scard(`${this.store.prefix}:keys:${this.name}:${state}`));
  }
}
