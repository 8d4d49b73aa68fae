import { formatKey } from '@stocktake/core';
import type { EventReport } from '@stocktake/declarations';
import {
  cautionsOf,
  describeApplication,
  planShares,
  UNPLACED,
  type Application,
  type Decision,
  type FeedShares,
  type Landing,
  type Assignment,
  type Policy,
  type ReadFeed,
} from '@stocktake/placement';
import { distinct } from '../application/load.ts';
import { shareWish, type CachedSubscription } from '../sources/subscriptions.ts';
import { annotationWarnings, placementWarnings } from './warnings.ts';

/** What follows from a placement. The controller records it, and the commands print it. */
export interface Assessment {
  placement: Assignment;
  /** Each feed once, with every caution about it. */
  shares: FeedShares[];
  warnings: EventReport[];
  /** Present under our scheduler. */
  decision?: Decision;
}

export function applicationOf(
  subscription: CachedSubscription,
  outcomes: readonly ReadFeed[],
  policy: Policy,
  hasHome = false,
): Application {
  const key = formatKey(subscription.metadata);
  return describeApplication(key, distinct(outcomes), policy, {
    isShared: shareWish(subscription),
    hasHome,
  });
}

function withCautions(shares: FeedShares[], landing: Landing): FeedShares[] {
  const feeds = shares.map(({ outcome }) => outcome);
  return shares.map((one) => ({ ...one, cautions: cautionsOf(one, feeds, landing) }));
}

/** Of where Clusternet's scheduler has put a Subscription. */
export function assessPlacement(
  subscription: CachedSubscription,
  outcomes: readonly ReadFeed[],
  namespaces?: readonly string[],
): Assessment {
  const feeds = distinct(outcomes);
  const { placement = UNPLACED } = subscription;
  const share = shareWish(subscription);
  const shares = withCautions(planShares(feeds, placement, share === true), {
    placement,
    isOurs: false,
    share,
  });
  const warnings = [
    ...placementWarnings(subscription, feeds, { shares, namespaces }),
    ...annotationWarnings(subscription),
  ];
  return { placement, shares, warnings };
}

/** Of where our own scheduler puts one. */
export function assessDecision(
  subscription: CachedSubscription,
  decision: Decision,
  nodes?: Landing['nodes'],
): Assessment {
  const { placement } = decision;
  const landing = { placement, isOurs: true, nodes, share: shareWish(subscription) };
  const warnings = [
    ...decision.warnings.map((warning) => ({ type: 'Warning' as const, ...warning })),
    ...annotationWarnings(subscription),
  ];
  return { placement, shares: withCautions(decision.shares, landing), warnings, decision };
}
