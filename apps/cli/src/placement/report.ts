import type { Assessment, CachedSubscription } from '@stocktake/controllers';
import { formatPath } from '@stocktake/parsers';
import {
  feedKey,
  runsPods,
  SCHEDULER_NAME,
  sum,
  unplaced,
  type Choice,
  type ClusterHealth,
  type FeedShares,
  type Observation,
} from '@stocktake/placement';
import type { Feed } from '@stocktake/types';

/** Every list has one entry for each of the report's clusters. */
export interface FeedReport extends Feed {
  /** The name of the HelmChart that renders it. */
  chart?: string;
  /** It runs pods. */
  workload: boolean;
  divided: boolean;
  /** Why it is divided, or is not. */
  reason?: string;
  /** The count that is divided, or that every cluster runs. */
  replicas?: number;
  shares?: readonly number[];
  /** Of a workload on a hub. `null` where the hub does not know. */
  ready?: readonly (number | null)[];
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

/** On a hub, with what is running. */
export interface LiveReport extends PlacementReport {
  state: Observation['state'];
  /** One for each of `clusters`. */
  health: ClusterHealth[];
  /** The lost clusters that it is bound to, or that match it. */
  lost: string[];
}

export function withObservation(
  report: PlacementReport,
  { state, health, ready }: Observation,
  lost: string[],
): LiveReport {
  const feeds = report.feeds.map((feed) => ({ ...feed, ready: ready[feedKey(feed)] }));
  return { ...report, feeds, state, health, lost };
}

/** What a cluster was given of a workload. Undefined for a kind whose count is not known. */
export function placedIn(
  { divided, shares, replicas }: FeedReport,
  cluster: number,
): number | undefined {
  return divided ? shares?.[cluster] : replicas;
}

/** The sum of what is known, with a `?` if that is not all. */
export function tally(counts: readonly (number | null | undefined)[]): string {
  const known = counts.filter((count) => typeof count === 'number');
  if (known.length === counts.length) return String(sum(known));
  return known.length > 0 ? `${sum(known)}+?` : '?';
}

/** Our scheduler leaves a database whole where each cluster already has it so. */
function missingOf({ outcome, spread }: FeedShares, { placement, decision }: Assessment): number {
  return spread || !decision || placement.clusters.length === 0 ? unplaced(outcome, placement) : 0;
}

function reportFeed(shares: FeedShares, assessment: Assessment, isCopied: boolean): FeedReport {
  const { outcome, spread, fields, cautions } = shares;
  const { feed, reading } = outcome;
  const divided = !isCopied && reading?.division.divided === true;
  return {
    ...feed,
    chart: outcome.chart?.feed.name,
    workload: runsPods(outcome),
    divided,
    reason: isCopied ? undefined : reading?.division.message,
    replicas: reading?.entry.desiredReplicas ?? reading?.component?.effectiveReplicas,
    shares: spread?.shares,
    missing: divided ? missingOf(shares, assessment) : 0,
    added: assessment.decision?.added[feedKey(feed)],
    followed: fields.map(({ path, whole, values }) => ({
      field: formatPath(path),
      whole,
      values: values.map((value) => value ?? whole ?? null),
    })),
    cautions,
  };
}

export function reportPlacement(
  { metadata, policy, isReplication = false }: CachedSubscription,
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
