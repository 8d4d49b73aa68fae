// A verdict is a condition that Stocktake sets itself, from how a reconcile ended.
import {
  mergeConditions,
  type Condition,
  type ConditionReport,
  type Controller,
} from '@stocktake/declarations';
import type { StatusOwners } from './status-owners.ts';

export function stalledVerdict(reason: string, message: string): ConditionReport[] {
  return [
    { type: 'Ready', status: false, reason, message },
    { type: 'Stalled', status: true, reason, message },
  ];
}

/** @param said What the reconcile reported, and then returned. If that says why it is not ready, it stands. */
export function failedVerdict(
  reason: 'ReconcileFailed' | 'CleanupFailed',
  message: string,
  ...said: ({ conditions?: (Condition | ConditionReport)[] } | undefined)[]
): ConditionReport[] {
  const ready = said.flatMap((it) => it?.conditions ?? []).findLast(({ type }) => type === 'Ready');
  const isExplained = ready?.status === false || ready?.status === 'False';
  return isExplained ? [] : [{ type: 'Ready', status: false, reason, message }];
}

export const writeFailureReasonOf = ({ writeFailureReason = 'ApplyFailed' }: Controller) =>
  writeFailureReason;

const REASONS = ['ReconcileFailed', 'CleanupFailed', 'CleaningUp', 'ChildrenPending'];

/**
 * What the reconcile stated becomes ours, whoever had it, except for another's stall. A verdict takes nothing
 * from others, and replaces our last one. Without one, the last stays.
 */
export function nextConditions(
  controller: Controller,
  owners: StatusOwners,
  earlier: readonly Condition[],
  { conditions = [], verdict }: { conditions?: Condition[]; verdict?: Condition[] },
): Condition[] {
  const stall = earlier.find(({ type }) => type === 'Stalled');
  const newStall = verdict?.find(({ type }) => type === 'Stalled');
  const isSameStall = stall?.reason === newStall?.reason && stall?.message === newStall?.message;
  const isOurStall = stall !== undefined && (isSameStall || !owners.isTheirs(stall));
  const isOfOurStall = (one: Condition) => {
    if (!isOurStall || one.type !== 'Ready') return isOurStall && one.type === 'Stalled';
    // Another controller can stall for the same reason.
    return (
      one.reason === stall.reason &&
      (stall.message.startsWith(one.message) || !owners.isTheirs(one))
    );
  };
  const isOurs = (condition: Condition) => isOfOurStall(condition) || !owners.isTheirs(condition);

  const isHeldByOther = stall?.status === 'True' && !isOurStall;
  const stated = conditions.filter(({ type }) => type !== 'Stalled' || !isHeldByOther);
  if (!verdict) return mergeConditions(earlier, stated);

  const mayJudge = ({ type, observedGeneration }: Condition) => {
    if (type === 'Stalled') return !isHeldByOther;
    const present = earlier.find((other) => other.type === type);
    if (stated.some((other) => other.type === type)) return true;
    if (!present) return type !== 'Reconciling';
    const isOutdated =
      present.status === 'True' && present.observedGeneration !== observedGeneration;
    return isOurs(present) || (isOutdated && owners.areConditionsInDoubt);
  };
  const judged = [
    // The Ready that comes with a stall is known by the stall.
    ...verdict.map((one) =>
      one === newStall || !newStall
        ? owners.signed(
            one,
            earlier.find(({ type }) => type === one.type),
          )
        : one,
    ),
    ...(newStall ? [{ ...newStall, type: 'Reconciling', status: 'False' as const }] : []),
  ].filter(mayJudge);

  const reasons = [...REASONS, writeFailureReasonOf(controller)];
  const wasVerdict = (one: Condition) =>
    isOfOurStall(one) ||
    (one.type === 'Ready' && one.status === 'False' && reasons.includes(one.reason) && isOurs(one));
  const later = [...stated, ...judged];
  const holds = (one: Condition) => !wasVerdict(one) || later.some(({ type }) => type === one.type);
  return mergeConditions(earlier.filter(holds), later);
}
