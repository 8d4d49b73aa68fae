import type { Workload } from '../application/application.ts';
import { sum } from '../seats.ts';
import type { Warning } from './model.ts';
import { floorOf, type Offer } from './offers.ts';
import { shareOut } from './share-out.ts';
import type { Candidate, Survey } from './survey.ts';

/** By workload, then by cluster. A workload that goes whole has no entry. */
export type Counts = Map<Workload, Map<string, number>>;

/** Where an application should end up. */
export interface Goal {
  /** The clusters that run it. */
  members: Candidate[];
  /** Clusters that should leave, and stay bound because unbinding would delete something. */
  retained: Candidate[];
  counts: Counts;
  /** Why a cluster that is open is in or out, by its key. */
  choices: Map<string, string>;
  /** The clusters that had room, if that was looked at. */
  offered?: Set<string>;
  warnings: Warning[];
  home?: string;
  /** The clusters that have its data now. */
  dataAt?: string[];
  /** The other clusters must go at once, before they are handed a feed that holds data. */
  isAbrupt?: boolean;
  /** Its data or peers are in several clusters, which another scheduler did. */
  isSplit?: boolean;
  /** No cluster can take it, so it stays where it is. */
  isStuck?: boolean;
  /** Nothing may be written, since any change would hand every bound cluster a new feed with data. */
  isUnchanged?: boolean;
}

export function emptyGoal(): Goal {
  return { members: [], retained: [], counts: new Map(), choices: new Map(), warnings: [] };
}

/** What a retained cluster goes on running: its data, and one pod of each other workload. */
function keptIn({ holdings }: Survey, workload: Workload, { key }: Candidate): number {
  const held = holdings.of(workload, key);
  if (workload.staysPut) return Math.min(held, workload.count);
  return holdings.isNew(workload.key) ? floorOf(workload) : Math.min(held, floorOf(workload));
}

/** No member of a split set starts where there was none, and a new set is not split. */
function boundsOfSplit({ holdings }: Survey, workload: Workload, offers: readonly Offer[]) {
  const held = ({ key }: Offer) => holdings.of(workload, key);
  const isNew = holdings.isNew(workload.key);
  const isIdle = !offers.some(held);
  // A move that is taken back gives up the members that it started, and no older ones.
  const filling = holdings.present.memory?.move?.into;
  const keptBy = ({ key }: Offer) =>
    filling?.includes(key) === false ? workload.count : floorOf(workload);
  return {
    least: (offer: Offer) => Math.min(held(offer), keptBy(offer)),
    most: (offer: Offer) => ((isNew ? offer === offers[0] : isIdle || held(offer)) ? Infinity : 0),
  };
}

/** Divides every workload over the members, the one with the least room first. */
export function divide(
  survey: Survey,
  members: readonly Offer[],
  { retained, isSplit, isStuck }: Pick<Goal, 'retained' | 'isSplit' | 'isStuck'>,
): Counts {
  const { application, holdings } = survey;
  const pressures = application.workloads
    .filter(({ isDivided }) => isDivided)
    .map((workload) => ({
      workload,
      pressure:
        workload.count / (1 + sum(members.map(({ room }) => room?.capacity(workload) ?? 0))),
    }));
  const counts: Counts = new Map();
  for (const { workload } of pressures.sort((a, b) => b.pressure - a.pressure)) {
    const isFrozen = isSplit && workload.staysPut;
    const isWholeInEach = !holdings.sharesOf(workload.key) && !holdings.isNew(workload.key);
    if (workload.staysPut && isWholeInEach && holdings.clusters.length > 1) continue;
    const kept = retained.map((one) => [one.key, keptIn(survey, workload, one)] as const);
    const total = workload.count - (workload.staysPut ? sum(kept.map(([, count]) => count)) : 0);
    const bounds = isFrozen
      ? boundsOfSplit(survey, workload, members)
      : { least: () => floorOf(workload) };
    const shares = shareOut(survey, workload, { offers: members, total, isStuck }, bounds);
    members.forEach(({ room }, at) => room?.take(workload, shares[at] ?? 0));
    const placed = members.map(({ key }, at) => [key, shares[at] ?? 0] as const);
    counts.set(workload, new Map([...placed, ...kept]));
  }
  return counts;
}

/** The one pod that a retained cluster keeps may be out of reach, so it makes up for nothing. */
export function missingOf(
  workload: Workload,
  { counts, retained }: Pick<Goal, 'counts' | 'retained'>,
): number {
  const shares = counts.get(workload);
  if (!shares) return 0;
  const idle = workload.staysPut ? 0 : sum(retained.map(({ key }) => shares.get(key) ?? 0));
  return Math.max(0, workload.count - sum([...shares.values()]) + idle);
}

/** With nowhere better to go, the application stays in the clusters that it has. */
export function stay(survey: Survey, goal: Goal): Goal {
  const members = survey.candidates
    .filter(({ isBound }) => isBound)
    .map((candidate) => ({ ...candidate, tier: 0, weight: 1 }));
  const stuck = { ...goal, members, retained: [], isStuck: true };
  const reopened = members.map((member): Offer => ({ ...member, standing: 'open' }));
  return { ...stuck, counts: divide(survey, reopened, stuck) };
}
