// The clusters that concern a Subscription: those that it is bound to, and those that match it.
import { matchesSelector } from '@stocktake/core';
import type { Cluster } from '@stocktake/placement';
import type { CachedSubscription } from '../sources/subscriptions.ts';

type Selectors = CachedSubscription['selectors'];

export function isBoundOrMatched(
  { key, labels }: Cluster,
  selectors: Selectors,
  bound: readonly string[] = [],
): boolean {
  return bound.includes(key) || selectors.some((selector) => matchesSelector(selector, labels));
}

/** Gives the keys of the lost clusters that are bound or matched. */
export function lostClustersOf(
  fleet: readonly Cluster[],
  selectors: Selectors,
  bound?: readonly string[],
): string[] {
  return fleet
    .filter((cluster) => cluster.lost && isBoundOrMatched(cluster, selectors, bound))
    .map(({ key }) => key);
}
