import { setMaxListeners } from 'node:events';
import {
  backoff,
  childAbortController,
  jitter,
  errorFields,
  sleep,
  unlessAborted,
} from '@stocktake/core';
import type { Term } from '@stocktake/kube';
import type { Pipeline } from '@stocktake/pipeline';
import { isOutOfMemory } from '@stocktake/queue';
import { throttledWarning } from '@stocktake/runtime';
import { makeRoom } from './full-redis.ts';
import { CacheSession, type WatchSettings } from './session.ts';

const MIN_FULL_PAUSE_MS = 2000;

/** Watches for one controller through one term of leadership, starting over after each Redis fault. */
export class ControllerWatch {
  #session?: CacheSession;
  #need?: string;

  constructor(
    private readonly settings: WatchSettings,
    readonly pipeline: Pipeline,
  ) {}

  get isSynced(): boolean {
    return this.#session?.isSynced ?? false;
  }

  /** While the cache does not fit in Redis: what it needs. */
  get need(): string | undefined {
    return this.#session?.hasFitted ? undefined : this.#need;
  }

  get problem(): string | undefined {
    const problem = this.need ?? (this.#session ? this.#session.problem : 'waiting for Redis');
    return problem && `${this.pipeline.controller.name}: ${problem}`;
  }

  async run(term: Term): Promise<void> {
    const { redis } = this.settings;
    const log = this.settings.log.child({ controller: this.pipeline.controller.name });
    const warn = throttledWarning(log);
    for (
      let failures = 1;
      !term.signal.aborted;
      await sleep(jitter(backoff(failures, 100, 2000)), term.signal)
    ) {
      // A claim that waited in the client's offline queue could arrive after the term has ended.
      if (redis.status !== 'ready' || !term.isCurrent()) continue;
      const attempt = childAbortController(term.signal);
      // Each watch listens to it.
      setMaxListeners(0, attempt.signal);
      const onClose = () => attempt.abort(new Error('the connection to Redis closed'));
      redis.once('close', onClose);
      const session = (this.#session = new CacheSession(this.settings, this.pipeline, log, term));
      const error: unknown = await unlessAborted(session.run(attempt.signal), attempt.signal).catch(
        (error: unknown) => error,
      );
      redis.off('close', onClose);
      attempt.abort();
      this.#need = this.need;
      this.#session = undefined;
      failures = session.isSynced ? 1 : failures + 1;
      if (term.signal.aborted) return;
      if (isOutOfMemory(error)) await this.#waitForRoom(term.signal, warn);
      else warn(errorFields(error), 'filling the cache again');
    }
  }

  async #waitForRoom(
    signal: AbortSignal,
    warn: ReturnType<typeof throttledWarning>,
  ): Promise<void> {
    const startedAt = performance.now();
    this.#need ??= 'Redis is full';
    try {
      this.#need = await unlessAborted(makeRoom(this.settings, this.pipeline, signal), signal);
      warn({ error: this.#need }, 'Redis is full');
    } catch (error) {
      if (!signal.aborted) warn(errorFields(error), 'cannot make room in Redis');
    }
    // Each try lists everything twice, which must not keep the API server busy.
    await sleep(Math.max(MIN_FULL_PAUSE_MS, 5 * (performance.now() - startedAt)), signal);
  }
}
