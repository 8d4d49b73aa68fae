import { parseKey } from '@stocktake/core';
import { feedKey, type ReadFeed } from './feeds.ts';
import type { Spread } from './shares/apportion.ts';

/** Where a scheduler has put an application. */
export interface Assignment {
  /** `NAMESPACE/NAME` of each cluster that it is bound to. */
  clusters: string[];
  /** By `feedKey`, one share for each cluster. */
  replicas: Record<string, number[]>;
}

export const UNPLACED: Assignment = { clusters: [], replicas: {} };

export function nameOfCluster(cluster: string): string {
  return parseKey(cluster).name;
}

/** Undefined for a feed that is whole, or that the scheduler has yet to divide over these clusters. */
export function spreadOf(
  { feed, reading }: ReadFeed,
  { clusters, replicas }: Assignment,
): Spread | undefined {
  const wanted = reading?.entry.desiredReplicas;
  const shares = replicas[feedKey(feed)];
  return wanted !== undefined && shares?.length === clusters.length
    ? { shares, wanted }
    : undefined;
}

/** How many of a feed's replicas are in no cluster. */
export function unplaced({ feed, reading }: ReadFeed, { replicas }: Assignment): number {
  const placed = replicas[feedKey(feed)] ?? [];
  return Math.max(
    0,
    placed.reduce((left, share) => left - share, reading?.entry.desiredReplicas ?? 0),
  );
}
