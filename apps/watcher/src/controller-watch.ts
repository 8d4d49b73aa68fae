import {
  backoff,
  childAbortController,
  jitter,
  messageOf,
  sleep,
  unlessAborted,
} from '@stocktake/core';
import type { Term } from '@stocktake/kube';
import type { Pipeline } from '@stocktake/pipeline';
import { throttledWarning } from '@stocktake/runtime';
import { MirrorSession, type WatchSettings } from './session.ts';

/** Watches for one controller through one term of leadership, starting over after each Redis fault. */
export class ControllerWatch {
  #session?: MirrorSession;

  constructor(
    private readonly settings: WatchSettings,
    readonly pipeline: Pipeline,
  ) {}

  get isSynced(): boolean {
    return this.#session?.isSynced ?? false;
  }

  get problem(): string | undefined {
    const problem = this.#session ? this.#session.problem : 'waiting for Redis';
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
      const onClose = () => attempt.abort(new Error('the connection to Redis closed'));
      redis.once('close', onClose);
      const session = (this.#session = new MirrorSession(this.settings, this.pipeline, log));
      await unlessAborted(session.run(attempt.signal), attempt.signal).catch((error: unknown) => {
        if (!term.signal.aborted) warn({ error: messageOf(error) }, 'filling the mirror again');
      });
      redis.off('close', onClose);
      attempt.abort();
      this.#session = undefined;
      failures = session.isSynced ? 1 : failures + 1;
    }
  }
}
