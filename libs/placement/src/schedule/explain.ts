import { FAILOVER_ANNOTATION } from '../annotations.ts';
import type { Workload } from '../application/application.ts';
import { listed } from '../listed.ts';
import { nameOfCluster } from '../placement.ts';
import { sum } from '../seats.ts';
import { missingOf, type Goal } from './goal.ts';
import type { Warning } from './model.ts';
import type { Step } from './move.ts';
import type { Candidate, Survey } from './survey.ts';

/** Why one cluster is bound, or is not. */
export interface Choice {
  cluster: string;
  isBound: boolean;
  /** A clause that follows the cluster's name. */
  reason: string;
}

/** Clusters are watched apart from Subscriptions, so they may show a moment later. */
const GRACE_MS = 5000;
const SLOW_MOVE_MS = 300_000;

const namesOf = (candidates: readonly Candidate[]) =>
  listed(candidates.map(({ key }) => nameOfCluster(key)));

function memberReason({ application }: Survey, { why, weight }: Candidate): string {
  if (why) return `${why}, and keeps what it has`;
  if (application.shape !== 'spread') return 'matches spec.subscribers';
  return application.policy.strategy === 'Dynamic'
    ? 'gets a share by its room'
    : `gets a share by its weight of ${weight}`;
}

function outsiderReason({ application }: Survey, goal: Goal, candidate: Candidate): string {
  const { shape, policy } = application;
  if (candidate.standing === 'barred' && candidate.why) return candidate.why;
  if (shape === 'together' && goal.members.length > 0) return 'is not its home';
  if (goal.offered && !goal.offered.has(candidate.key))
    return `has no room for ${shape === 'together' ? 'all of it' : 'a pod of each workload'}`;
  if (shape === 'together') return 'is not its home';
  return policy.strategy === 'Static' && candidate.weight === 0
    ? 'has a weight of 0'
    : 'gets no replica: there are too few to reach it';
}

export function choicesOf(survey: Survey, goal: Goal, step: Step): Choice[] {
  const members = new Map(goal.members.map((member) => [member.key, member]));
  const retained = new Set(goal.retained.map(({ key }) => key));
  const bound = new Set(step.clusters.map(({ key }) => key));
  const reasonOf = (candidate: Candidate) => {
    const { key, why } = candidate;
    const member = members.get(key);
    const chosen = goal.choices.get(key);
    if (member) return chosen ?? memberReason(survey, member);
    if (retained.has(key))
      return `${why ?? chosen ?? 'is not its home'}, and stays bound so that nothing there is deleted`;
    const reason = chosen ?? outsiderReason(survey, goal, candidate);
    return bound.has(key) ? `${reason}, and leaves once the others are filled` : reason;
  };
  return survey.candidates.map((candidate) => ({
    cluster: candidate.key,
    isBound: bound.has(candidate.key),
    reason: reasonOf(candidate),
  }));
}

export function addedOf(workload: Workload, { counts }: Goal): number {
  return Math.max(0, sum([...(counts.get(workload)?.values() ?? [])]) - workload.count);
}

export function additions({ application }: Survey, goal: Goal): string[] {
  return application.workloads.flatMap((workload) => {
    const added = addedOf(workload, goal);
    return added > 0
      ? [
          `${workload.name} runs ${added} more than its ${workload.count}, so that every bound cluster has one.`,
        ]
      : [];
  });
}

function lossWarnings({ application, candidates }: Survey, goal: Goal): Warning[] {
  const inState = (state: Candidate['health']['state']) =>
    candidates.filter(
      ({ health, isBound, isDeleted }) =>
        health.state === state && !isDeleted && (isBound || health.absence),
    );
  const staying = new Set((goal.isStuck ? goal.members : []).map(({ key }) => key));
  const isMovable = application.shape !== 'copies' && !application.dataHolder;
  const pending = !isMovable
    ? 'What is there stays there.'
    : application.policy.failoverAfterMs === undefined
      ? `Nothing fails over until ${FAILOVER_ANNOTATION} gives a time.`
      : `Its share moves if that lasts for ${FAILOVER_ANNOTATION}.`;
  const moved = isMovable
    ? 'Its share goes to the others until it has been well for as long.'
    : pending;
  const reports: [Candidate[], string, string][] = [
    [inState('waiting'), 'ClusterLost', pending],
    [inState('gone').filter(({ key }) => !staying.has(key)), 'ClusterLost', moved],
    [
      inState('suspect'),
      'HubSuspected',
      'Most clusters went quiet at once, so the fault may be in the hub or its network, and nothing is moved; check those.',
    ],
  ];
  return reports.flatMap(([lost, reason, effect]) =>
    lost.length > 0 ? [{ reason, message: `Lost: ${namesOf(lost)}. ${effect}` }] : [],
  );
}

function unboundWarnings({ application }: Survey, choices: readonly Choice[]): Warning[] {
  const { workloads, shape } = application;
  if (shape === 'spread' && workloads.every(({ count }) => count === 0)) return [];
  const causes = choices.map(({ cluster, reason }) => `${nameOfCluster(cluster)} ${reason}`);
  const message =
    choices.length === 0
      ? 'No cluster matches spec.subscribers, so nothing is deployed; correct them, or label a cluster.'
      : `No cluster can take it, so nothing is deployed: ${listed(causes)}.`;
  return [{ reason: 'NoClusterBound', message, afterMs: GRACE_MS }];
}

function moveWarnings(survey: Survey, goal: Goal, step: Step): Warning[] {
  const stranded = step.isBlocked ? step.emptying : goal.members;
  const barred = stranded.filter(({ standing }) => standing === 'barred');
  const isRooted = survey.application.shape === 'together' && survey.application.dataHolder;
  if (barred.length > 0 && !isRooted) {
    const causes = listed(barred.map(({ key, why }) => `${nameOfCluster(key)} ${why}`));
    const message = `${causes}, but no other cluster can take what is there, so it stays; add a cluster that matches and has room.`;
    return [{ reason: 'CannotMove', message }];
  }
  const into = step.clusters.filter(({ key }) => step.move?.into.includes(key));
  const waiting = step.emptying.filter((one) => !into.includes(one));
  const message = `It is not ready in ${namesOf(into)}, so ${waiting.length > 0 ? namesOf(waiting) : 'the old place'} is not emptied; look at its Description and pods there.`;
  return into.length > 0 ? [{ reason: 'MoveStalled', message, afterMs: SLOW_MOVE_MS }] : [];
}

export function warningsOf(survey: Survey, goal: Goal, step: Step, choices: Choice[]): Warning[] {
  const { policy, workloads } = survey.application;
  const fix =
    policy.strategy === 'Dynamic'
      ? 'add room that fits its requirements, or lower the count'
      : 'add a cluster that matches and is not tainted or lost';
  const short = workloads.flatMap((workload) => {
    const missing = step.clusters.length > 0 ? missingOf(workload, goal) : 0;
    const message = `${workload.name}: ${workload.count - missing} of ${workload.count} replicas are placed; ${fix}.`;
    return missing > 0 ? [{ reason: 'ReplicasNotPlaced', message }] : [];
  });
  const unplaced = goal.isUnchanged
    ? [
        {
          reason: 'NoClusterBound',
          message:
            'It now belongs in one cluster, and none can be its home, so the change is not carried out; name a home that has room.',
        },
      ]
    : [];
  return [
    ...policy.warnings,
    ...goal.warnings,
    ...(step.clusters.length === 0 ? unboundWarnings(survey, choices) : unplaced),
    ...short,
    ...lossWarnings(survey, goal),
    ...moveWarnings(survey, goal, step),
  ];
}
