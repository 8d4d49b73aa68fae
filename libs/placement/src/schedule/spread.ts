import type { Workload } from '../application/application.ts';
import { listed } from '../listed.ts';
import { nameOfCluster } from '../placement.ts';
import { divide, emptyGoal, missingOf, stay, type Goal } from './goal.ts';
import type { Warning } from './model.ts';
import { floorOf, gatherOffers, leadOf, type Offer } from './offers.ts';
import { isRetained, retentionWarnings, stakeIn } from './retention.ts';
import { shareOut } from './share-out.ts';
import type { Candidate, Survey } from './survey.ts';

/** Clusters that stay bound for its data keep their places, or another would start it again, empty. */
function placesKept({ application }: Survey, { retained }: Goal): Candidate[] {
  return application.dataHolder ? retained : [];
}

/** Under `schedulingBySubGroup`, each subscriber uses only so many of its clusters, and all of those. */
function pickSubgroups(survey: Survey, offers: readonly Offer[], goal: Goal) {
  const [allowed, required] = [new Set<Offer>(), new Set<Offer>()];
  survey.application.policy.subscribers.forEach(({ subgroupSize }, at) => {
    const isInGroup = ({ subscribers }: Candidate) => subscribers.includes(at);
    const size =
      subgroupSize && Math.max(0, subgroupSize - placesKept(survey, goal).filter(isInGroup).length);
    for (const offer of offers.filter(isInGroup).slice(0, size)) {
      allowed.add(offer);
      if (subgroupSize) required.add(offer);
    }
  });
  for (const offer of offers) {
    if (required.has(offer)) goal.choices.set(offer.key, 'is picked for its subgroup');
    else if (!allowed.has(offer)) goal.choices.set(offer.key, 'is not needed for its subgroup');
  }
  return { allowed, required };
}

/** The clusters that the largest workload reaches. Any more would need pods to be added to it. */
function reachedBy(survey: Survey, offers: readonly Offer[], required: Set<Offer>): Offer[] {
  const { workloads } = survey.application;
  const lead = leadOf(workloads);
  if (!lead) {
    const runsWhole = workloads.some(({ isDivided }) => !isDivided);
    const needsOne = runsWhole || survey.application.dataHolder !== undefined;
    return required.size > 0 ? [...required] : offers.slice(0, Number(needsOne));
  }
  const bounds = { least: (offer: Offer) => Number(required.has(offer)) };
  const shares = shareOut(survey, lead, { offers, total: lead.count }, bounds);
  return offers.filter((_, at) => shares[at]);
}

/** A cluster can join only if each workload that stays put has a replica to spare for it. */
function withinSpare(survey: Survey, offers: readonly Offer[]): readonly Offer[] {
  const { application, candidates, holdings } = survey;
  const staying = candidates.filter(({ isBound, isReleased }) => isBound && !isReleased);
  if (staying.length === 0) return offers;
  const spares = application.workloads
    .filter(({ staysPut, isDivided }) => staysPut && isDivided)
    .map((one) => staying.reduce((left, { key }) => left - holdings.of(one, key), one.count));
  let spare = Math.min(...spares);
  return offers.filter(({ isBound }) => isBound || spare-- > 0);
}

function limitWarnings({ application }: Survey, used: number, wanted: number): Warning[] {
  const { minClusters = 0, maxClusters = Infinity } = application.policy;
  const messages = [
    used < Math.min(minClusters, maxClusters) &&
      `minClusters is ${minClusters}, and only ${used} can run it; add clusters that match and have room, or lower it.`,
    wanted > maxClusters &&
      `maxClusters is ${maxClusters}, but ${wanted} clusters need it or hold its data; raise it.`,
  ];
  return messages.flatMap((message) =>
    message ? [{ reason: 'ClusterLimitNotMet', message }] : [],
  );
}

function chooseMembers(survey: Survey, offers: readonly Offer[], goal: Goal) {
  const { shape, policy } = survey.application;
  const [minClusters = 0, maxClusters = 0] = [
    policy.minClusters ?? 0,
    policy.maxClusters ?? Infinity,
  ].map((limit) => Math.max(0, limit - placesKept(survey, goal).length));
  const { allowed, required } = pickSubgroups(survey, offers, goal);
  const staked = new Set(offers.filter((offer) => stakeIn(survey, offer)));
  for (const offer of staked) required.add(offer);
  const inReach = offers.filter((offer) => allowed.has(offer) || staked.has(offer));
  const usable = shape === 'spread' ? withinSpare(survey, inReach) : inReach;
  const reached = new Set(shape === 'spread' ? reachedBy(survey, usable, required) : usable);
  const ranked = [
    ...new Set([
      ...staked,
      ...required,
      ...reached,
      ...usable.filter(({ weight }) => weight > 0),
      ...usable,
    ]),
  ];
  const size = Math.max(staked.size, Math.min(Math.max(reached.size, minClusters), maxClusters));
  ranked.forEach((offer, at) => {
    if (at >= size && reached.has(offer)) goal.choices.set(offer.key, 'is beyond maxClusters');
    if (at < size && !reached.has(offer)) goal.choices.set(offer.key, 'is added for minClusters');
  });
  const needed = shape === 'everywhere' ? reached.size : required.size;
  goal.warnings.push(...limitWarnings(survey, Math.min(size, ranked.length), needed));
  return { members: ranked.slice(0, size), spare: ranked.slice(size, maxClusters) };
}

/** Clusters in reserve that together have room for what is missing. */
function reinforcements(spare: Offer[], workload: Workload, missing: number): Offer[] {
  const added: Offer[] = [];
  let left = missing;
  for (const offer of spare) {
    if (left <= 0) break;
    added.push(offer);
    left -= offer.room?.most(workload) ?? left;
  }
  return added;
}

function noRoomWarnings({ application, candidates }: Survey, { offered }: Goal): Warning[] {
  const full = candidates.filter(({ key, standing }) => standing === 'open' && !offered?.has(key));
  if (application.shape !== 'everywhere' || full.length === 0) return [];
  const message = `It should run in every cluster, but there is no room for a pod of each workload in ${listed(full.map(({ key }) => nameOfCluster(key)))}; add room there.`;
  return [{ reason: 'ReplicasNotPlaced', message }];
}

/** The goal of an application that may be in several clusters. */
export function spreadOut(survey: Survey): Goal {
  const { application, candidates, holdings } = survey;
  const goal = emptyGoal();
  const offers = gatherOffers(survey, candidates, floorOf);
  goal.offered = new Set(offers.map(({ key }) => key));
  goal.retained = candidates.filter((candidate) => isRetained(survey, candidate));
  goal.warnings.push(...retentionWarnings(survey, goal.retained), ...noRoomWarnings(survey, goal));
  const chosen = chooseMembers(survey, offers, goal);
  const { members } = chosen;
  let spare = chosen.spare.filter(({ standing, weight }) => standing === 'open' && weight > 0);
  const runsPods = application.workloads.some(({ count }) => count > 0);
  if (
    members.length === 0 &&
    runsPods &&
    application.shape === 'spread' &&
    holdings.clusters.length > 0
  )
    return stay(survey, goal);
  if (application.shape === 'copies') return { ...goal, members };

  for (;;) {
    const counts = divide(survey, members, goal);
    const divided = { ...goal, members, counts };
    const short = [...counts.keys()].find((workload) => missingOf(workload, divided) > 0);
    if (!short || spare.length === 0) return divided;
    const added = reinforcements(spare, short, missingOf(short, divided));
    members.push(...added);
    spare = spare.slice(added.length);
    for (const workload of counts.keys())
      for (const { key, room } of members)
        room?.take(workload, Math.max(floorOf(workload), holdings.of(workload, key)));
  }
}
