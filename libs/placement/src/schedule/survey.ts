import { matchesSelector } from '@stocktake/core';
import { RELEASE_ANNOTATION } from '../annotations.ts';
import type { Application } from '../application/application.ts';
import { nameOfCluster } from '../placement.ts';
import { sum } from '../seats.ts';
import { Failover, type Health } from './failover.ts';
import { Holdings } from './holdings.ts';
import type { Cluster, Present } from './model.ts';
import type { Policy } from './policy.ts';
import { describeTaint, toleratedMs, UNSCHEDULABLE } from './taints.ts';

const NAME_LABEL = 'clusters.clusternet.io/cluster-name';

/** A cluster, as one application sees it. */
export interface Candidate {
  key: string;
  cluster: Cluster;
  isBound: boolean;
  /** `closed` keeps what it has and gets no more. `barred` should have nothing. */
  standing: 'open' | 'closed' | 'barred';
  /** Why it is not open, as a clause that follows its name. */
  why?: string;
  health: Health;
  /** Its ManagedCluster is gone. */
  isDeleted?: boolean;
  /** A person has agreed to delete what it holds. */
  isReleased: boolean;
  /** The indexes of the subscribers that match it. */
  subscribers: number[];
  weight: number;
  preference: number;
  /** Use it only if no other will do. */
  isAvoided: boolean;
  /** The share that it is taking back, or being filled with. */
  owed: number;
  /** Settles a tie, differently for each application. */
  lot: number;
  taintedAt?: number;
  dueAt?: number;
}

/** All that the steps of one decision share. */
export interface Survey {
  application: Application;
  holdings: Holdings;
  /** Those that match, and those that are bound. */
  candidates: Candidate[];
  now: number;
}

type Verdict = Pick<Candidate, 'standing' | 'why' | 'taintedAt' | 'dueAt'>;

const BY_HEALTH: Record<Health['state'], Verdict> = {
  well: { standing: 'open' },
  waiting: { standing: 'closed', why: 'is lost' },
  suspect: { standing: 'closed', why: 'is lost' },
  gone: { standing: 'barred', why: 'is lost' },
  returning: { standing: 'barred', why: 'has not been well for long enough' },
};

/** By its name, its `NAMESPACE/NAME`, or the name that it registered with. */
export function isNamed({ key, labels }: Cluster, name: string): boolean {
  return name === key || name === nameOfCluster(key) || name === labels[NAME_LABEL];
}

/** FNV-1a, with a last mix so that names which differ in one letter end far apart. */
function lotOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) >>> 0;
}

function byTaints({ taints }: Cluster, policy: Policy, firstSeenAt: number, now: number): Verdict {
  let verdict: Verdict = { standing: 'open' };
  for (const taint of taints) {
    const isSoft = taint.effect === 'PreferNoSchedule';
    const grace = toleratedMs(taint, policy.tolerations);
    if (isSoft || grace === Infinity) continue;
    if (taint.key === UNSCHEDULABLE && taint.effect === 'NoSchedule') continue;
    const why = `has the taint ${describeTaint(taint)}`;
    if (taint.effect !== 'NoExecute') {
      verdict = { ...verdict, standing: 'closed', why };
      continue;
    }
    const dueAt = (Date.parse(taint.timeAdded ?? '') || firstSeenAt) + (grace ?? 0);
    const taintedAt = grace && !taint.timeAdded ? firstSeenAt : undefined;
    if (!grace || now >= dueAt) return { standing: 'barred', why, taintedAt };
    verdict = {
      standing: 'closed',
      why,
      taintedAt,
      dueAt: Math.min(dueAt, verdict.dueAt ?? dueAt),
    };
  }
  return verdict;
}

function strictest(verdicts: Verdict[]): Verdict {
  const withStanding = (standing: Verdict['standing']) =>
    verdicts.find((verdict) => verdict.standing === standing);
  return withStanding('barred') ?? withStanding('closed') ?? { standing: 'open' };
}

function isAvoided({ taints }: Cluster, { tolerations }: Policy): boolean {
  return taints.some(
    (taint) => taint.effect === 'PreferNoSchedule' && toleratedMs(taint, tolerations) === undefined,
  );
}

function owedTo(key: string, { absence }: Health, holdings: Holdings): number {
  const isFilling = holdings.present.memory?.move?.into.includes(key);
  return isFilling ? Math.max(1, holdings.mostIn(key)) : (absence?.gaveUp ?? 0);
}

function judge(cluster: Cluster, survey: Survey, failover: Failover): Candidate {
  const { key, labels } = cluster;
  const { application, holdings, now } = survey;
  const { policy } = application;
  const { memory } = holdings.present;
  const isBound = holdings.isBound(key);
  const subscribers = policy.subscribers.flatMap(({ selector }, at) =>
    matchesSelector(selector, labels) ? [at] : [],
  );
  const isReleased = policy.released.some((name) => isNamed(cluster, name));
  const health = failover.healthOf(cluster);
  const tainted = byTaints(cluster, policy, memory?.taintedAt?.[key] ?? now, now);
  const barred = (why: string): Verdict => ({ standing: 'barred', why });
  const { standing, why } = strictest([
    ...(isReleased ? [barred(`is named in ${RELEASE_ANNOTATION}`)] : []),
    ...(subscribers.length === 0 ? [barred('does not match spec.subscribers')] : []),
    BY_HEALTH[health.state],
    tainted,
  ]);
  return {
    key,
    cluster,
    isBound,
    standing: standing === 'closed' && !isBound ? 'barred' : standing,
    why,
    health,
    isReleased,
    subscribers,
    weight: sum(subscribers.map((at) => policy.subscribers[at]?.weight ?? 0)),
    preference: sum(
      policy.preferences.map(({ selector, weight }) =>
        matchesSelector(selector, labels) ? weight : 0,
      ),
    ),
    isAvoided: !isBound && isAvoided(cluster, policy),
    owed: owedTo(key, health, holdings),
    lot: lotOf(`${application.key} ${key}`),
    taintedAt: isBound ? tainted.taintedAt : undefined,
    dueAt: isBound ? tainted.dueAt : undefined,
  };
}

export function surveyClusters(
  application: Application,
  fleet: readonly Cluster[],
  present: Present,
  now: number,
): Survey {
  const holdings = new Holdings(present, application);
  const survey: Survey = { application, holdings, candidates: [], now };
  const failover = new Failover(application.policy, fleet, holdings, now);
  const known = new Set(fleet.map(({ key }) => key));
  const deleted = present.clusters
    .filter((key) => !known.has(key))
    .map((key): Candidate => {
      const candidate = judge({ key, labels: {}, taints: [] }, survey, failover);
      const why = 'no longer has a ManagedCluster';
      return { ...candidate, standing: 'barred', why, isDeleted: true, health: { state: 'gone' } };
    });
  const candidates = fleet
    .map((cluster) => judge(cluster, survey, failover))
    .filter(({ isBound, subscribers }) => isBound || subscribers.length > 0);
  // A cluster that has only just come back is better than none.
  const isStranded = candidates.every(({ standing }) => standing === 'barred');
  for (const candidate of isStranded ? candidates : []) {
    if (candidate.why === BY_HEALTH.returning.why && candidate.cluster.taints.length === 0)
      Object.assign(candidate, BY_HEALTH.well, { why: undefined });
  }
  return { ...survey, candidates: [...candidates, ...deleted] };
}
