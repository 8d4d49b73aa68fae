import { describeObject } from '@stocktake/planner';
import type { FeedOutcome } from '../feed-reader.ts';
import type { Autoscaler } from './autoscalers.ts';
import { isBeside, scales, SHARE_ANNOTATION } from './companions.ts';

/** Some of the pods that a budget selects. */
export interface Covered {
  outcome: FeedOutcome;
  /** In each replica if `isDivided`, and else in all. */
  pods: number;
  isDivided: boolean;
}

const HOW_TO_SHARE = `annotate the Subscription with ${SHARE_ANNOTATION}: "true" to divide it too`;

/** The divided feed that this one's autoscaler scales. */
export function scaledBy({ companion, workload: home }: FeedOutcome, all: readonly FeedOutcome[]) {
  const autoscaler = companion?.autoscaler;
  if (!autoscaler || !home) return undefined;
  return all.find(
    ({ reading, workload }) =>
      reading?.division.divided &&
      reading.isCountAutoscaled &&
      workload &&
      scales(autoscaler, home, workload),
  );
}

function neighbours({ workload: home }: FeedOutcome, all: readonly FeedOutcome[]): FeedOutcome[] {
  return all.filter(({ workload }) => home && workload && isBeside(home, workload));
}

/** What this feed's budget selects. Empty unless some of it is divided. */
export function coveredBy(holder: FeedOutcome, all: readonly FeedOutcome[]): Covered[] {
  const budget = holder.companion?.budget;
  if (!budget) return [];
  const covered = neighbours(holder, all).flatMap((outcome) =>
    (outcome.reading?.components ?? []).flatMap((component) => {
      const isDivided =
        outcome.reading?.division.divided === true && component === outcome.reading.component;
      const replicas = isDivided ? 1 : (component.effectiveReplicas ?? 0);
      return component.pods
        .filter(({ labels }) => labels && budget.selects(labels))
        .map(({ count }) => ({ outcome, isDivided, pods: count * replicas }));
    }),
  );
  return covered.some(({ isDivided }) => isDivided) ? covered : [];
}

function effectOf({ range }: Autoscaler, { workload }: FeedOutcome): string {
  const target = workload ? describeObject(workload) : 'its target';
  return range
    ? `each will run ${range.min} to ${range.max} replicas of ${target}, whatever its share`
    : `each will scale ${target} on its own, whatever its share`;
}

/** An operator labels its own pods, so a budget that selects nothing we know may select those. */
function unmatchedCaution(holder: FeedOutcome, all: readonly FeedOutcome[]): string[] {
  const { budget } = holder.companion ?? {};
  const near = neighbours(holder, all);
  const podsOf = ({ reading }: FeedOutcome) =>
    reading?.components.flatMap(({ pods }) => pods) ?? [];
  if (near.flatMap(podsOf).some(({ labels }) => labels && budget?.selects(labels))) return [];
  const unlabelled = near.find(
    (outcome) => outcome.reading?.division.divided && !podsOf(outcome).some(({ labels }) => labels),
  );
  return unlabelled?.workload
    ? [
        `spec.selector: it matches no pod template, so it is not shared; if it selects the pods of ${describeObject(unlabelled.workload)}, write a percentage`,
      ]
    : [];
}

function budgetCautions(
  holder: FeedOutcome,
  all: readonly FeedOutcome[],
  wish?: boolean,
): string[] {
  const effect = holder.companion?.budget?.effect;
  if (!effect || wish === false) return [];
  if (coveredBy(holder, all).length === 0) return unmatchedCaution(holder, all);
  return wish ? [] : [`it goes whole to every cluster, so ${effect}; ${HOW_TO_SHARE}`];
}

/** @param wish What the Subscription's annotation says, if anything. */
export function companionCautions(
  holder: FeedOutcome,
  all: readonly FeedOutcome[],
  wish?: boolean,
): string[] {
  const { fault, autoscaler } = holder.companion ?? {};
  if (fault) return [`it cannot be shared: ${fault}`];
  const target = scaledBy(holder, all);
  if (!autoscaler || !target) return budgetCautions(holder, all, wish);
  if (wish === undefined)
    return [`it goes whole to every cluster, so ${effectOf(autoscaler, target)}; ${HOW_TO_SHARE}`];
  return wish && autoscaler.caution ? [autoscaler.caution] : [];
}
