import type { Workload } from '../application/application.ts';
import { Room } from './room.ts';
import type { Candidate, Survey } from './survey.ts';

/** A cluster that can run the application. */
export interface Offer extends Candidate {
  /** Only under Dynamic dividing. */
  room?: Room;
  /** A higher tier is filled before a lower one gets anything. */
  tier: number;
}

const LAST_RESORT = -1;

/** What every bound cluster runs of a workload, at the least. */
export function floorOf({ isDivided, count }: Workload): number {
  return isDivided ? Math.min(count, 1) : count;
}

/** The workload with the most replicas, which decides how many clusters the application reaches. */
export function leadOf(workloads: readonly Workload[]): Workload | undefined {
  return workloads
    .filter(({ isDivided, count }) => isDivided && count > 0)
    .reduce<Workload | undefined>((a, b) => (a && a.count >= b.count ? a : b), undefined);
}

/** The clusters that are not barred and have room for `replicasOf` each workload, the best first. */
export function gatherOffers(
  survey: Survey,
  candidates: readonly Candidate[],
  replicasOf: (workload: Workload) => number,
): Offer[] {
  const { application, holdings } = survey;
  const { strategy, packs } = application.policy;
  const offers = candidates.flatMap((candidate): Offer[] => {
    if (candidate.standing === 'barred') return [];
    const room = strategy === 'Dynamic' ? new Room(candidate, survey) : undefined;
    if (room?.reserve(replicasOf) === false && !candidate.isBound) return [];
    const isLastResort = candidate.isAvoided || (room?.isGuess === true && !candidate.isBound);
    return [{ room, tier: isLastResort ? LAST_RESORT : candidate.preference, ...candidate }];
  });
  const lead = leadOf(application.workloads) ?? application.workloads[0];
  // A weight of 0 keeps a cluster in reserve, for when no other is left.
  const isUnweighted = strategy !== 'Static' || offers.every(({ weight }) => weight === 0);
  for (const offer of isUnweighted ? offers : [])
    offer.weight = (lead && offer.room?.capacity(lead)) ?? 1;
  const held = (offer: Offer) => (packs && lead ? holdings.of(lead, offer.key) : 0);
  const isKept = (offer: Offer) => offer.isBound && (isUnweighted || offer.weight > 0);
  return offers.sort(
    (a, b) =>
      Number(b.owed > 0) - Number(a.owed > 0) ||
      Number(isKept(b)) - Number(isKept(a)) ||
      b.tier - a.tier ||
      held(b) - held(a) ||
      b.weight - a.weight ||
      a.lot - b.lot,
  );
}
