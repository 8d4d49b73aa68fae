import type { FeedOutcome } from '../feed-reader.ts';
import { spreadOf, type Placement } from '../placement.ts';
import type { Spread } from './apportion.ts';
import type { Coverage } from './budget.ts';
import { shareFollower, type FieldShare } from './field-share.ts';
import { coveredBy, scaledBy, type Covered } from './relations.ts';

/** What becomes of one feed in each cluster. */
export interface FeedShares {
  outcome: FeedOutcome;
  /** Absent when every cluster gets the whole feed. */
  spread?: Spread;
  /** The fields that follow a count, this feed's or another's. */
  fields: FieldShare[];
  /** Those that depend on the size of a share. */
  cautions: string[];
}

function total(
  covered: Covered[],
  placement: Placement,
  spreadFor: (part: Covered) => Spread | undefined,
): Spread {
  const result = { shares: placement.clusters.map(() => 0), wanted: 0 };
  for (const part of covered) {
    const spread = part.isDivided ? spreadFor(part) : undefined;
    result.wanted += part.pods * (spread?.wanted ?? 1);
    result.shares = result.shares.map((count, at) => count + part.pods * (spread?.shares[at] ?? 1));
  }
  return result;
}

function coverageOf(
  covered: Covered[],
  all: readonly FeedOutcome[],
  placement: Placement,
): Coverage {
  const atFloor = ({ outcome }: Covered) => {
    const spread = spreadOf(outcome, placement);
    const scaler = all.find((other) => scaledBy(other, all) === outcome)?.companion?.autoscaler;
    if (!spread || !scaler?.floors || !scaler.range) return spread;
    const shares = scaler
      .floors(spread)
      .map((floor, at) => Math.min(floor, spread.shares[at] ?? 0));
    return { shares, wanted: Math.min(scaler.range.min, spread.wanted) };
  };
  return {
    pods: total(covered, placement, ({ outcome }) => spreadOf(outcome, placement)),
    fewest: total(covered, placement, atFloor),
  };
}

function companionShares(outcome: FeedOutcome, all: readonly FeedOutcome[], placement: Placement) {
  const { autoscaler, budget } = outcome.companion ?? {};
  const target = scaledBy(outcome, all);
  const spread = target && spreadOf(target, placement);
  if (autoscaler && spread) return { fields: autoscaler.share(spread), cautions: [] };
  const covered = coveredBy(outcome, all);
  const isScheduled = covered.every((part) => !part.isDivided || spreadOf(part.outcome, placement));
  if (!budget || covered.length === 0 || !isScheduled) return { fields: [], cautions: [] };
  const coverage = coverageOf(covered, all, placement);
  const blocked = budget.blocks(coverage.pods) ?? budget.blocks(coverage.fewest);
  return { fields: budget.share(coverage), cautions: blocked ? [blocked] : [] };
}

/** @param outcomes Each feed once. */
export function planShares(
  outcomes: readonly FeedOutcome[],
  placement: Placement,
  sharesCompanions: boolean,
): FeedShares[] {
  return outcomes.map((outcome) => {
    const spread = spreadOf(outcome, placement);
    const own = spread
      ? (outcome.reading?.followers ?? []).map((follower) => shareFollower(follower, spread))
      : [];
    const { fields, cautions } = companionShares(outcome, outcomes, placement);
    const all = [...own, ...(sharesCompanions ? fields : [])];
    const differs = ({ whole, values }: FieldShare) =>
      values.some((value) => value !== undefined && value !== whole);
    return { outcome, spread, fields: all.filter(differs), cautions };
  });
}
