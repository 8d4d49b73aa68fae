import { isRecord, parseKey } from '@stocktake/core';
import type { Subscription } from '@stocktake/types';
import { feedKey, type ReadFeed } from './feeds.ts';
import type { Spread } from './shares/apportion.ts';

/** Where a scheduler has put an application. */
export interface Placement {
  /** `NAMESPACE/NAME` of each ManagedCluster that it is bound to. */
  clusters: string[];
  /** By `feedKey`, one share for each cluster. */
  replicas: Record<string, number[]>;
}

export const UNPLACED: Placement = { clusters: [], replicas: {} };

export function nameOfCluster(cluster: string): string {
  return parseKey(cluster).name;
}

export function namespaceOfCluster(cluster: string): string {
  return parseKey(cluster).namespace ?? '';
}

/** Undefined until the scheduler has looked at the Subscription. */
export function placementOf({ status = {} }: Subscription): Placement | undefined {
  const { bindingClusters, replicas, specHash } = status;
  if ([bindingClusters, replicas, specHash].every((field) => field === undefined)) return undefined;
  const lists = Object.entries(isRecord(replicas) ? replicas : {}).filter(
    ([, shares]) =>
      Array.isArray(shares) &&
      shares.length > 0 &&
      shares.every((share) => Number.isInteger(share) && share >= 0),
  );
  return {
    clusters: Array.isArray(bindingClusters) ? bindingClusters.map(String) : [],
    replicas: Object.fromEntries(lists) as Placement['replicas'],
  };
}

/** Undefined for a feed that is whole, or that the scheduler has yet to divide over these clusters. */
export function spreadOf(
  { feed, reading }: ReadFeed,
  { clusters, replicas }: Placement,
): Spread | undefined {
  const wanted = reading?.entry.desiredReplicas;
  const shares = replicas[feedKey(feed)];
  return wanted !== undefined && shares?.length === clusters.length
    ? { shares, wanted }
    : undefined;
}

/** How many of a feed's replicas are in no cluster. */
export function unplaced({ feed, reading }: ReadFeed, { replicas }: Placement): number {
  const placed = replicas[feedKey(feed)] ?? [];
  return Math.max(
    0,
    placed.reduce((left, share) => left - share, reading?.entry.desiredReplicas ?? 0),
  );
}

/** What Clusternet's Static dividing gives: rounded down, with the rest going to the heaviest clusters. */
export function placeByWeight(
  outcomes: readonly ReadFeed[],
  weights: readonly number[],
): Placement {
  const whole = weights.reduce((a, b) => a + b, 0);
  const heaviestFirst = [...weights.keys()].sort((a, b) => (weights[b] ?? 0) - (weights[a] ?? 0));
  const divide = (count: number) => {
    const shares = weights.map((weight) => Math.floor((weight * count) / whole));
    const favoured = heaviestFirst.slice(
      0,
      shares.reduce((left, share) => left - share, count),
    );
    return shares.map((share, at) => share + Number(favoured.includes(at)));
  };
  const entries = outcomes.flatMap(({ feed, reading }) => {
    const count = reading?.entry.desiredReplicas;
    return count === undefined ? [] : [[feedKey(feed), divide(count)] as const];
  });
  return {
    clusters: weights.map((_, at) => `cluster-${at + 1}`),
    replicas: Object.fromEntries(entries),
  };
}
