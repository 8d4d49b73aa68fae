import type { Consumer } from '@stocktake/queue';
import type { Role } from '@stocktake/runtime';
import { redisProblem, type Platform } from './platform.ts';

export type Drainable = Pick<Consumer<unknown>, 'drain' | 'isRunning'>;

// Within Kubernetes' default grace period of 30 s.
const DRAIN_MS = 25_000;

/** A role that is nothing but queue consumers. */
export function queueRole(
  name: string,
  platform: Platform,
  consumers: readonly Drainable[],
  onStop?: () => void,
): Role {
  let isStopping = false;
  return {
    name,
    notReady: () => redisProblem(platform),
    notAlive: () =>
      isStopping || consumers.every((consumer) => consumer.isRunning)
        ? undefined
        : 'it has stopped taking jobs',
    async stop() {
      isStopping = true;
      onStop?.();
      await Promise.all(consumers.map((consumer) => consumer.drain(DRAIN_MS)));
    },
  };
}
