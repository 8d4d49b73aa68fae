import type { EventReport } from '@stocktake/declarations';
import type { FeedOutcome } from './feed-reader.ts';
import { describeFeed } from './identity.ts';
import { namespaceOfCluster, unplaced } from './placement.ts';
import { shareWish } from './read-subscription.ts';
import { SHARE_ANNOTATION } from './shares/companions.ts';
import type { FeedShares } from './shares/plan.ts';
import type { MirroredSubscription } from './sources.ts';

/** The scheduler is always a moment behind a changed inventory. */
const SCHEDULER_GRACE_MS = 5000;

function unboundWarning(
  { isDynamic, placement }: MirroredSubscription,
  outcomes: FeedOutcome[],
): string | undefined {
  if (placement?.clusters.length) return undefined;
  if (isDynamic && outcomes.every(({ reading }) => !reading?.entry.desiredReplicas)) {
    return 'No feed has replicas to divide, so Dynamic dividing binds it to no cluster and nothing is deployed; use Static dividing or Replication.';
  }
  const cause = isDynamic
    ? 'that spec.subscribers matches a cluster with room for a replica'
    : 'spec.subscribers';
  return (
    placement && `Clusternet has bound it to no cluster, so nothing is deployed; check ${cause}.`
  );
}

function shortWarnings(
  { isDynamic, placement }: MirroredSubscription,
  outcomes: FeedOutcome[],
): string[] {
  if (!placement) return [];
  const fix = isDynamic
    ? 'add room that fits its requirements, or lower the count'
    : "check the subscribers' weights, and that the scheduler runs";
  return outcomes.flatMap((outcome) => {
    const [wanted = 0, missing] = [
      outcome.reading?.entry.desiredReplicas,
      unplaced(outcome, placement),
    ];
    return missing > 0
      ? [
          `${describeFeed(outcome.feed)}: Clusternet has placed ${wanted - missing} of ${wanted} replicas; ${fix}.`,
        ]
      : [];
  });
}

function unwatchedWarning(
  { placement }: MirroredSubscription,
  shares: FeedShares[],
  watched: readonly string[],
): string | undefined {
  if (watched.length === 0 || shares.every(({ fields }) => fields.length === 0)) return undefined;
  const unseen = (placement?.clusters ?? [])
    .map(namespaceOfCluster)
    .filter((name) => !watched.includes(name));
  return unseen.length > 0
    ? `Some fields should follow the count, but Stocktake does not watch the clusters' namespaces; add to --namespace: ${unseen.join(', ')}.`
    : undefined;
}

/** What is wrong with the Subscription as a whole, and with where it has landed. */
export function placementWarnings(
  subscription: MirroredSubscription,
  outcomes: FeedOutcome[],
  { shares, namespaces = [] }: { shares: FeedShares[]; namespaces?: readonly string[] },
): EventReport[] {
  const warn = (reason: string, message: string | undefined, afterMs?: number): EventReport[] =>
    message ? [{ type: 'Warning', reason, message, afterMs }] : [];
  const { share } = subscription;
  const isUnclear = share !== undefined && shareWish(subscription) === undefined;
  return [
    ...warn('NoClusterBound', unboundWarning(subscription, outcomes), SCHEDULER_GRACE_MS),
    ...shortWarnings(subscription, outcomes).flatMap((text) =>
      warn('ReplicasNotPlaced', text, SCHEDULER_GRACE_MS),
    ),
    ...warn('NotShared', unwatchedWarning(subscription, shares, namespaces)),
    ...warn(
      'NotShared',
      isUnclear
        ? `metadata.annotations["${SHARE_ANNOTATION}"] is ${JSON.stringify(share)}; write "true" or "false".`
        : undefined,
    ),
  ];
}
