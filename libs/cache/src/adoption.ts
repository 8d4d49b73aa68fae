import { cacheKeyScript } from './lua/index.ts';
import adoptSource from './lua/scripts/adopt.lua?raw';
import type { QueuedEvents } from './queued-events.ts';

/** Puts what version 1 of the format left for one key into its record. */
export const adopt = cacheKeyScript<{
  key: string;
  status?: string;
  failure?: string;
  events?: QueuedEvents;
}>(adoptSource);
