import type { KubeObject } from '@stocktake/core';
import { source } from '@stocktake/declarations';
import { REQUEST_ANNOTATION } from '@stocktake/placement';
import { Placement } from '@stocktake/types';
import { envelope } from './envelope.ts';

/**
 * Placements are cached only to wake their Subscriptions, and to be pruned.
 * The scheduler reads each one live, since a decision from an old one could move data.
 */
export const placements = source(Placement, {
  optional: 'even-if-forbidden',
  keep: (stored): KubeObject => {
    const { name, annotations } = stored.metadata;
    const request = annotations?.[REQUEST_ANNOTATION]?.slice(0, 100);
    const metadata = { name, annotations: request ? { [REQUEST_ANNOTATION]: request } : undefined };
    return { ...envelope(stored), metadata };
  },
});
