import {
  assessPlacement,
  unplaced,
  type FeedOutcome,
  type FeedShares,
  type MirroredSubscription,
  type Placement,
} from '@stocktake/controllers';
import { formatPath } from '@stocktake/parsers';
import type { Feed } from '@stocktake/types';

/** Every list has one entry for each of the report's clusters. */
export interface FeedReport extends Feed {
  divided: boolean;
  /** Why it is divided, or is not. */
  reason?: string;
  /** The count that is divided, or that every cluster runs. */
  replicas?: number;
  shares?: readonly number[];
  /** Replicas that are in no cluster. */
  missing: number;
  followed: { field: string; whole?: unknown; values: unknown[] }[];
  cautions: string[];
}

export interface PlacementReport {
  namespace?: string;
  name: string;
  clusters: string[];
  feeds: FeedReport[];
  warnings: string[];
}

function reportFeed(
  { outcome, spread, fields, cautions }: FeedShares,
  placement?: Placement,
): FeedReport {
  const { feed, reading, problem } = outcome;
  return {
    ...feed,
    divided: reading?.division.divided ?? false,
    reason: reading?.division.message,
    replicas: reading?.entry.desiredReplicas ?? reading?.component?.effectiveReplicas,
    shares: spread?.shares,
    missing: unplaced(outcome, placement ?? { clusters: [], replicas: {} }),
    followed: fields.map(({ path, whole, values }) => ({
      field: formatPath(path),
      whole,
      values: values.map((value) => value ?? whole ?? null),
    })),
    cautions: [...(problem ? [problem.message] : []), ...outcome.cautions, ...cautions],
  };
}

export function reportPlacement(
  subscription: MirroredSubscription,
  outcomes: FeedOutcome[],
  namespaces?: readonly string[],
): PlacementReport {
  const { shares, warnings } = assessPlacement(subscription, outcomes, namespaces);
  const { metadata, placement } = subscription;
  return {
    namespace: metadata.namespace,
    name: metadata.name,
    clusters: placement?.clusters ?? [],
    feeds: shares.map((feed) => reportFeed(feed, placement)),
    warnings: warnings.map(({ message }) => message),
  };
}
