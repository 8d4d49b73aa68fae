import type { Application, Workload } from '../application/application.ts';
import type { ReadFeed } from '../feeds.ts';
import { spreadOf, unplaced, type Placement } from '../placement.ts';
import { sum } from '../seats.ts';
import { differs } from '../shares/field-share.ts';
import { planShares, type FeedShares } from '../shares/plan.ts';
import { addedOf, additions, choicesOf, warningsOf, type Choice } from './explain.ts';
import { missingOf, type Counts, type Goal } from './goal.ts';
import type { Cluster, Memory, Present, Warning } from './model.ts';
import { stepTowards, type Step } from './move.ts';
import { spreadOut } from './spread.ts';
import { surveyClusters, type Candidate, type Survey } from './survey.ts';
import { keepTogether } from './together.ts';

export interface Decision {
  /** The next placement. While pods are moving, it has them in both places. */
  placement: Placement;
  /** The placement that it started from. */
  present: Placement;
  /** What becomes of each feed in each of those clusters. */
  shares: FeedShares[];
  /** The feeds whose counts must be left to their autoscalers. */
  autoscaled: string[];
  /** By feed: replicas beyond its count, so that every bound cluster has one. */
  added: Record<string, number>;
  /** To be handed to the next decision. */
  memory: Memory;
  /** Why the application has this shape. */
  reasons: string[];
  choices: Choice[];
  warnings: Warning[];
  /** When to decide again, though nothing has changed. */
  recheckAt?: number;
  /** Write nothing: not even the same placement again, which would hand out the new feeds. */
  isUnchanged?: boolean;
}

/** Nothing tells us when a cluster gains room, or when others come back. */
const POLL_MS = 15_000;
const FIRST_POLL_MS = 1000;

function toPlacement(clusters: readonly Candidate[], counts: Counts): Placement {
  const lists = [...counts].map(
    ([{ key }, shares]) => [key, clusters.map((one) => shares.get(one.key) ?? 0)] as const,
  );
  return { clusters: clusters.map(({ key }) => key), replicas: Object.fromEntries(lists) };
}

/** Leaving a running count out resets it to its default for a moment, which a database must not suffer. */
function isLeftToAutoscaler({ holdings }: Survey, workload: Workload): boolean {
  const { isAutoscaled, canOmitCount, staysPut, key } = workload;
  return isAutoscaled && canOmitCount && !(staysPut && holdings.isFixed(key));
}

function fixedCountWarnings(survey: Survey): Warning[] {
  return survey.application.workloads
    .filter((workload) => workload.isAutoscaled && !isLeftToAutoscaler(survey, workload))
    .map(({ name, canOmitCount }) => {
      const why = canOmitCount
        ? 'handing the count over would stop members that run'
        : 'its parser gives no defaultReplicas, so the count cannot be left out';
      const message = `${name}: an agent with Recovery on undoes the count that its autoscaler sets, since ${why}; set the count on the hub.`;
      return { reason: 'NotShared', message };
    });
}

/** A cluster that waits to be emptied keeps the floors and budgets that it has. */
function sharesAlong(survey: Survey, goal: Goal, step: Step, next: Placement): FeedShares[] {
  const { feeds, isShared } = survey.application;
  if (step.emptying.length === 0) return planShares(feeds, next, isShared);
  const { holdings } = survey;
  const held: Counts = new Map(
    [...step.counts].map(([workload, counts]) => [
      workload,
      holdings.isNew(workload.key)
        ? counts
        : new Map(step.clusters.map(({ key }) => [key, holdings.of(workload, key)])),
    ]),
  );
  const [before = [], after = []] = [held, goal.counts].map((counts) =>
    planShares(feeds, toPlacement(step.clusters, counts), isShared, { keepsEqual: true }),
  );
  const emptying = new Set(step.emptying);
  const isHeld = step.clusters.map((one) => emptying.has(one));
  return after.map((feed, index) => {
    const fields = feed.fields.map((field, at) => ({
      ...field,
      values: field.values.map((value, cluster) =>
        isHeld[cluster] ? before[index]?.fields[at]?.values[cluster] : value,
      ),
    }));
    return { ...feed, spread: spreadOf(feed.outcome, next), fields: fields.filter(differs) };
  });
}

function unlessEmpty<T>(
  entries: (readonly [string, T | undefined])[],
): Record<string, T> | undefined {
  const present = entries.filter((entry): entry is [string, T] => entry[1] !== undefined);
  return present.length > 0 ? Object.fromEntries(present) : undefined;
}

function shortSince({ holdings, now }: Survey, goal: Goal): number | undefined {
  const short = [...goal.counts.keys()].filter((workload) => missingOf(workload, goal) > 0);
  if (short.length === 0) return undefined;
  const held = (workload: Workload) =>
    sum(holdings.clusters.map((key) => holdings.of(workload, key)));
  const hasGrown = short.some(
    (workload) => workload.count - missingOf(workload, goal) > held(workload),
  );
  return hasGrown ? now : holdings.present.memory?.shortSince;
}

/** Until a move ends, home is where the data was, so that taking the move back deletes none. */
function homeOf({ home, dataAt = [] }: Goal, { move }: Step): string | undefined {
  if (!move || dataAt.length === 0) return home;
  return dataAt.length === 1 ? dataAt[0] : undefined;
}

function unplacedOfCharts({ feeds, shape }: Application, next: Placement): number {
  const isCounted = (feed: ReadFeed) => next.clusters.length === 0 || spreadOf(feed, next);
  const parts = shape === 'copies' ? [] : feeds.filter((feed) => feed.chart && isCounted(feed));
  return sum(parts.map((part) => unplaced(part, next)));
}

function remember(survey: Survey, goal: Goal, step: Step, next: Placement): Memory {
  const { application, candidates } = survey;
  const autoscaled = unlessEmpty(
    application.workloads
      .filter((workload) => isLeftToAutoscaler(survey, workload))
      .map(({ key, count }) => [key, next.replicas[key] ?? next.clusters.map(() => count)]),
  );
  return {
    home: homeOf(goal, step),
    absences: unlessEmpty(
      candidates.map(({ key, health }) => [
        key,
        health.state === 'well' && !step.move ? undefined : health.absence,
      ]),
    ),
    taintedAt: unlessEmpty(candidates.map(({ key, taintedAt }) => [key, taintedAt])),
    move: step.move,
    shortSince: application.policy.strategy === 'Dynamic' ? shortSince(survey, goal) : undefined,
    unplacedOfCharts: unplacedOfCharts(application, next) || undefined,
    autoscaled: autoscaled && { clusters: next.clusters, replicas: autoscaled },
  };
}

function recheckAt({ application, candidates, now }: Survey, step: Step, warnings: Warning[]) {
  const waitsForRoom = [
    'ReplicasNotPlaced',
    'NoClusterBound',
    'CannotMove',
    'ClusterLimitNotMet',
    'HomeUnusable',
  ];
  const polls = warnings.some(
    ({ reason }) =>
      reason === 'HubSuspected' ||
      (application.policy.strategy === 'Dynamic' && waitsForRoom.includes(reason)),
  );
  const pause =
    step.move && Math.min(POLL_MS, Math.max(FIRST_POLL_MS, (now - step.move.since) / 4));
  const soonest = candidates.reduce(
    (time, { dueAt = Infinity, health }) => Math.min(time, dueAt, health.dueAt ?? Infinity),
    now + (pause ?? (polls ? POLL_MS : Infinity)),
  );
  return Number.isFinite(soonest) ? soonest : undefined;
}

/**
 * From an application, the clusters and the present placement to the next. It is pure, and at rest
 * it gives the present placement back.
 * @param fleet Every cluster of the hub, since the fate of the others tells a lost cluster from a lost hub.
 */
export function place(
  application: Application,
  fleet: readonly Cluster[],
  present: Present,
  now: number,
): Decision {
  const survey = surveyClusters(application, fleet, present, now);
  const goal = application.shape === 'together' ? keepTogether(survey) : spreadOut(survey);
  const step = stepTowards(survey, goal);
  const { isUnchanged } = goal;
  const before =
    application.shape === 'copies'
      ? { clusters: present.clusters, replicas: {} }
      : survey.holdings.placement;
  const placement = isUnchanged ? before : toPlacement(step.clusters, step.counts);
  const memory = isUnchanged ? (present.memory ?? {}) : remember(survey, goal, step, placement);
  const choices = choicesOf(survey, goal, step);
  const warnings = [...warningsOf(survey, goal, step, choices), ...fixedCountWarnings(survey)];
  return {
    placement,
    present: before,
    shares: sharesAlong(survey, goal, step, placement),
    autoscaled: Object.keys(memory.autoscaled?.replicas ?? {}),
    added: Object.fromEntries([...goal.counts.keys()].map((one) => [one.key, addedOf(one, goal)])),
    memory,
    reasons: [...application.reasons, ...additions(survey, goal)],
    choices,
    warnings,
    recheckAt: recheckAt(survey, step, warnings),
    isUnchanged,
  };
}
