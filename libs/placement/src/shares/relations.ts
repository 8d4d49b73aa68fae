import { SHARE_ANNOTATION } from '../annotations.ts';
import { isBeside, nameOf, type ReadFeed, isTarget } from '../feeds.ts';
import type { Autoscaler } from './autoscalers.ts';

/** Some of the pods that a budget selects. */
export interface Covered {
  outcome: ReadFeed;
  /** In each replica if `isDivided`, and else in all. */
  pods: number;
  isDivided: boolean;
}

const HOW_TO_SHARE = `annotate the Subscription with ${SHARE_ANNOTATION}: "true" to divide it too`;

/** The divided feed that this one's autoscaler scales. */
export function scaledBy(holder: ReadFeed, all: readonly ReadFeed[]): ReadFeed | undefined {
  const target = holder.companion?.autoscaler?.target;
  return (
    target &&
    all.find(
      (other) =>
        other.reading?.division.divided &&
        other.reading.isCountAutoscaled &&
        isTarget(target, holder, other),
    )
  );
}

/** The divided feed that this one is attached to. */
export function attachedTo(holder: ReadFeed, all: readonly ReadFeed[]): ReadFeed | undefined {
  const target = holder.companion?.attachment?.target;
  return (
    target &&
    all.find((other) => other.reading?.division.divided && isTarget(target, holder, other))
  );
}

function neighbours(holder: ReadFeed, all: readonly ReadFeed[]): ReadFeed[] {
  return all.filter((other) => isBeside(holder, other));
}

/** What this feed's budget selects. Empty unless some of it is divided. */
export function coveredBy(holder: ReadFeed, all: readonly ReadFeed[]): Covered[] {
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

function effectOf({ range, staysAtZero }: Autoscaler, target: ReadFeed): string {
  const effect = range
    ? `each will run ${range.min} to ${range.max} replicas of ${nameOf(target)}`
    : `each will scale ${nameOf(target)} on its own`;
  return staysAtZero
    ? `${effect}, except that a cluster with no share runs nothing`
    : `${effect}, whatever its share`;
}

/** An operator labels its own pods, so a budget that selects nothing we know may select those. */
function unmatchedCaution(holder: ReadFeed, all: readonly ReadFeed[]): string[] {
  const { budget } = holder.companion ?? {};
  const near = neighbours(holder, all);
  const podsOf = ({ reading }: ReadFeed) => reading?.components.flatMap(({ pods }) => pods) ?? [];
  if (near.flatMap(podsOf).some(({ labels }) => labels && budget?.selects(labels))) return [];
  const unlabelled = near.find(
    (outcome) => outcome.reading?.division.divided && !podsOf(outcome).some(({ labels }) => labels),
  );
  return unlabelled
    ? [
        `spec.selector: it matches no pod template, so it is not shared; if it selects the pods of ${nameOf(unlabelled)}, write a percentage`,
      ]
    : [];
}

function budgetCautions(holder: ReadFeed, all: readonly ReadFeed[], wish?: boolean): string[] {
  const effect = holder.companion?.budget?.effect;
  if (!effect || wish === false) return [];
  if (coveredBy(holder, all).length === 0) return unmatchedCaution(holder, all);
  return wish ? [] : [`it goes whole to every cluster, so ${effect}; ${HOW_TO_SHARE}`];
}

function autoscalerCautions(autoscaler: Autoscaler, target: ReadFeed, wish?: boolean): string[] {
  const { caution, commonMetric } = autoscaler;
  if (wish !== undefined) return wish ? [caution, commonMetric].flatMap((text) => text ?? []) : [];
  const whole = `it goes whole to every cluster, so ${effectOf(autoscaler, target)}; ${HOW_TO_SHARE}`;
  return [commonMetric ? `${whole}. Even then, ${commonMetric}` : whole];
}

/**
 * What goes wrong with a companion once its workloads are in several clusters.
 * @param wish Whether it is shared. Undefined if nobody has said.
 */
export function companionCautions(
  holder: ReadFeed,
  all: readonly ReadFeed[],
  wish?: boolean,
): string[] {
  const { fault, autoscaler, attachment } = holder.companion ?? {};
  if (fault) return [`it cannot be shared: ${fault}`];
  const attached = attachedTo(holder, all);
  if (attachment && attached) {
    const { effect, caution } = attachment;
    return [
      ...(caution ? [caution(nameOf(attached))] : []),
      ...(effect && wish === undefined
        ? [`it goes whole to every cluster, so ${effect}; ${HOW_TO_SHARE}`]
        : []),
    ];
  }
  const target = scaledBy(holder, all);
  return autoscaler && target
    ? autoscalerCautions(autoscaler, target, wish)
    : budgetCautions(holder, all, wish);
}
