import type { Workload } from '../application/application.ts';
import { missingOf, type Counts, type Goal } from './goal.ts';
import type { Memory } from './model.ts';
import { floorOf } from './offers.ts';
import type { Candidate, Survey } from './survey.ts';

/** An agent reports no new phase for a change, so it gets this long to apply one. */
const APPLY_MS = 2000;
/** Where nothing was ever delivered there is nothing to protect, once a deployer has had this long. */
const NO_DEPLOYER_MS = 10_000;

/** Pods get this long to start where no cluster reports whether they are ready. */
const UNREPORTED_MS = 20_000;
/** And this long where only the old place does, since the new one's agent may just be late. */
const UNREPORTED_THERE_MS = 120_000;

/** The next placement on the way to a goal. */
export interface Step {
  clusters: Candidate[];
  counts: Counts;
  /** They hold more than the goal gives them, until the others are filled. */
  emptying: Candidate[];
  move?: Memory['move'];
  /** The others have no room for all that a leaving cluster holds. */
  isBlocked?: boolean;
}

function countIn(counts: Counts, workload: Workload, { key }: Candidate): number {
  return counts.get(workload)?.get(key) ?? 0;
}

function hasWorkload(
  target: Candidate,
  workload: Workload,
  wanted: number,
  { sources, waited }: { sources: Candidate[]; waited: number },
) {
  const reportOf = ({ cluster }: Candidate) => cluster.delivery?.workloads[workload.key];
  const { count = wanted, ready } = reportOf(target) ?? {};
  if (count < wanted) return false;
  const serving = sources.map((source) => reportOf(source)?.ready);
  // Pods that are not ready in the old place either are not worth waiting for.
  if (serving.every((pods) => pods === 0)) return true;
  // An autoscaler owes a cluster no more than its part of the minimum.
  const { isAutoscaled, fewest, count: whole } = workload;
  const needed = isAutoscaled
    ? Math.max(Math.min(fewest, 1), Math.floor((wanted * fewest) / whole))
    : wanted;
  if (ready !== undefined) return ready >= needed;
  if (serving.some(Boolean)) return waited >= UNREPORTED_THERE_MS;
  return !workload.isDivided || waited >= UNREPORTED_MS;
}

function isFilled(survey: Survey, goal: Goal, targets: Candidate[], sources: Candidate[]): boolean {
  const waited = survey.now - (survey.holdings.present.memory?.move?.since ?? 0);
  if (![...targets, ...sources].some(({ cluster }) => cluster.delivery))
    return waited >= NO_DEPLOYER_MS;
  const hasFailedBefore = sources.every(({ cluster }) => cluster.delivery?.phase === 'Failure');
  return (
    waited >= APPLY_MS &&
    targets.every((target) => {
      const { phase } = target.cluster.delivery ?? {};
      return (
        (phase === 'Success' || (phase === 'Failure' && hasFailedBefore)) &&
        survey.application.workloads.every((workload) => {
          const wanted = goal.counts.get(workload)?.get(target.key) ?? floorOf(workload);
          return hasWorkload(target, workload, wanted, { sources, waited });
        })
      );
    })
  );
}

function compare({ holdings }: Survey, { counts }: Goal, kept: Candidate[], dropped: Candidate[]) {
  const growing = new Set(kept.filter(({ isBound }) => !isBound));
  const shrinking = new Set(dropped);
  let isTrade = false;
  for (const workload of counts.keys()) {
    const change = (one: Candidate) =>
      countIn(counts, workload, one) - holdings.of(workload, one.key);
    const [up, down] = [
      kept.filter((one) => change(one) > 0),
      kept.filter((one) => change(one) < 0),
    ];
    for (const one of up) growing.add(one);
    for (const one of down) shrinking.add(one);
    isTrade ||= up.length > 0 && down.length > 0;
  }
  return {
    growing,
    shrinking: [...shrinking],
    isMove: isTrade || (dropped.length > 0 && growing.size > 0),
  };
}

/** Each cluster's goal, or what it has if that is more. */
function heldCounts({ holdings }: Survey, { counts }: Goal, clusters: Candidate[]): Counts {
  const hold = (workload: Workload, one: Candidate) => {
    const isNeeded = holdings.isNew(workload.key) && !workload.staysPut;
    const held = isNeeded ? floorOf(workload) : holdings.of(workload, one.key);
    return [
      one.key,
      Math.max(countIn(counts, workload, one), Math.min(held, workload.count)),
    ] as const;
  };
  return new Map(
    [...counts.keys()].map((workload) => [
      workload,
      new Map(clusters.map((one) => hold(workload, one))),
    ]),
  );
}

/** The new place is filled before the old is emptied. */
export function stepTowards(survey: Survey, goal: Goal): Step {
  const { candidates, holdings, now } = survey;
  const keys = new Set([...goal.members, ...goal.retained].map(({ key }) => key));
  const kept = candidates.filter(({ key }) => keys.has(key));
  const dropped = candidates.filter(({ key, isBound }) => isBound && !keys.has(key));
  const arrival = { clusters: kept, counts: goal.counts, emptying: [] };
  const { growing, shrinking, isMove } = compare(survey, goal, kept, dropped);
  if (shrinking.length === 0 || goal.isAbrupt) return arrival;

  const earlier = holdings.present.memory?.move;
  const earlierTargets = new Set(earlier?.into);
  const targets = kept.filter((one) => growing.has(one) || earlierTargets.has(one.key));
  const isBlocked =
    dropped.some(({ isReleased, isDeleted }) => !isReleased && !isDeleted) &&
    goal.members.length > 0 &&
    [...goal.counts.keys()].some((workload) => missingOf(workload, goal) > 0);
  const mustWait = earlier
    ? targets.length > 0 && (growing.size > 0 || !isFilled(survey, goal, targets, shrinking))
    : isMove;
  if (!mustWait && !isBlocked) return arrival;
  const clusters = candidates.filter(({ key, isBound }) => isBound || keys.has(key));
  const since = earlier && growing.size === 0 ? earlier.since : now;
  return {
    clusters,
    counts: heldCounts(survey, goal, clusters),
    emptying: shrinking,
    move: { since, into: targets.map(({ key }) => key) },
    isBlocked,
  };
}
