import { setMaxListeners } from 'node:events';
import type { Consumer } from '@stocktake/queue';
import type { Role } from '@stocktake/runtime';
import { redisProblem, type Platform } from './platform.ts';

export type Drainable = Pick<Consumer<object>, 'drain' | 'isRunning'>;

// Within Kubernetes' default grace period of 30 s.
const DRAIN_MS = 25_000;

/** A role that is nothing but queue consumers. */
export function queueRole(
  name: string,
  platform: Platform,
  start: (stopping: AbortSignal) => Drainable[],
): Role {
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const consumers = start(stopping.signal);
  return {
    name,
    notReady: () => redisProblem(platform),
    notAlive: () =>
      stopping.signal.aborted || consumers.every((consumer) => consumer.isRunning)
        ? undefined
        : 'it has stopped taking jobs',
    async stop() {
      stopping.abort();
      await Promise.all(consumers.map((consumer) => consumer.drain(DRAIN_MS)));
    },
  };
}
