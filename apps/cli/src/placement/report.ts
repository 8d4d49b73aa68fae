import type { Assessment, MirroredSubscription } from '@stocktake/controllers';
import { formatPath } from '@stocktake/parsers';
import {
  feedKey,
  SCHEDULER_NAME,
  unplaced,
  type Choice,
  type FeedShares,
} from '@stocktake/placement';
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
  /** Replicas beyond the count, so that every bound cluster has one. */
  added?: number;
  followed: { field: string; whole?: unknown; values: unknown[] }[];
  cautions: string[];
}

export interface PlacementReport {
  namespace?: string;
  name: string;
  /** Set when Stocktake places it, as are `reasons` and `choices`. */
  scheduler?: string;
  /** Those that it is bound to. */
  clusters: string[];
  reasons?: string[];
  /** Why each cluster that matches is bound, or is not. */
  choices?: Choice[];
  feeds: FeedReport[];
  warnings: string[];
}

function reportFeed(
  { outcome, spread, fields, cautions }: FeedShares,
  { placement, decision }: Assessment,
  isCopied: boolean,
): FeedReport {
  const { feed, reading } = outcome;
  const divided = !isCopied && reading?.division.divided === true;
  return {
    ...feed,
    divided,
    reason: isCopied ? undefined : reading?.division.message,
    replicas: reading?.entry.desiredReplicas ?? reading?.component?.effectiveReplicas,
    shares: spread?.shares,
    missing:
      divided && (spread || !decision || placement.clusters.length === 0)
        ? unplaced(outcome, placement)
        : 0,
    added: decision?.added[feedKey(feed)],
    followed: fields.map(({ path, whole, values }) => ({
      field: formatPath(path),
      whole,
      values: values.map((value) => value ?? whole ?? null),
    })),
    cautions,
  };
}

export function reportPlacement(
  { metadata, policy, isReplication = false }: MirroredSubscription,
  assessment: Assessment,
): PlacementReport {
  const { placement, shares, warnings, decision } = assessment;
  return {
    namespace: metadata.namespace,
    name: metadata.name,
    scheduler: policy && SCHEDULER_NAME,
    clusters: placement.clusters,
    reasons: decision?.reasons,
    choices: decision?.choices,
    feeds: shares.map((feed) => reportFeed(feed, assessment, isReplication)),
    warnings: warnings.map(({ message }) => message),
  };
}
