import { StoreError, type Store } from '@stocktake/queue';
import { cacheScript } from './lua/index.ts';
import lookSource from './lua/scripts/look.lua?raw';

/** The cache cannot be used yet. That passes by itself, so it is no warning. */
export class NotReadyError extends StoreError {}

/** Steps of the watcher's, which only ever grow unless Redis loses data. */
export interface StepBounds {
  /** The latest that this process has seen. */
  seen: number;
  /** The first that it saw on this connection. Only a watcher that finds no gap makes a later one. */
  first: number;
}

const look = cacheScript<StepBounds, string>(lookSource);

const LOOK_EVERY_MS = 1000;

/** Keeps a worker or a status-writer from acting on a Redis that has come back from a snapshot. */
export class RollbackGuard {
  #seen = 0;
  #first?: number;

  constructor(store: Store, stopping: AbortSignal) {
    const lookNow = () => {
      if (store.redis.status !== 'ready' || stopping.aborted) return;
      look(store, this.bounds).then(
        (step) => this.saw(step),
        () => undefined,
      );
    };
    store.redis.on('close', () => (this.#first = undefined)).on('ready', lookNow);
    const timer = setInterval(lookNow, LOOK_EVERY_MS).unref();
    stopping.addEventListener('abort', () => clearInterval(timer));
    lookNow();
  }

  get bounds(): StepBounds {
    return { seen: this.#seen, first: this.#first ?? Number.MAX_SAFE_INTEGER };
  }

  saw(step: string): void {
    this.#seen = Number(step);
    this.#first ??= this.#seen;
  }
}
