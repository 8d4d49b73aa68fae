import { HOME_ANNOTATION } from '../annotations.ts';
import { listed } from '../feeds.ts';
import { nameOfCluster } from '../placement.ts';
import { divide, emptyGoal, stay, type Goal } from './goal.ts';
import type { Warning } from './model.ts';
import { floorOf, gatherOffers } from './offers.ts';
import { retentionWarnings } from './retention.ts';
import { isNamed, type Candidate, type Survey } from './survey.ts';

const namesOf = (candidates: readonly Candidate[]) =>
  listed(candidates.map(({ key }) => nameOfCluster(key)));

/** The clusters that have the application's data or peers. When that cannot be told, all that are bound. */
function holdersOf({ application, candidates, holdings }: Survey): Candidate[] {
  const bound = candidates.filter(({ isBound, isReleased }) => isBound && !isReleased);
  const { memory } = holdings.present;
  const home = bound.find(({ key }) => key === memory?.home);
  if (home) return [home];
  const anchors = application.anchors.filter((key) => !holdings.isNew(key));
  if (anchors.length === 0) return [];
  const shares = anchors.map((key) => holdings.sharesOf(key));
  if (shares.some((list) => !list?.some(Boolean))) return bound;
  return bound.filter(({ key }) => shares.some((list) => list?.[holdings.clusters.indexOf(key)]));
}

function settleIn(survey: Survey, home: Candidate, why: string, warnings: Warning[] = []): Goal {
  const { application, candidates, holdings } = survey;
  const divided = application.workloads.filter(({ isDivided }) => isDivided);
  const isNewAndWhole = (anchor: string) =>
    holdings.isNew(anchor) && !divided.some(({ key }) => key === anchor);
  const retained = candidates.filter(
    ({ key, isBound, isReleased, cluster }) =>
      isBound && cluster.tenant && !isReleased && key !== home.key,
  );
  const shares = (count: number, staysPut: boolean) =>
    new Map([
      ...retained.map(({ key }) => [key, staysPut ? 0 : Math.min(count, 1)] as const),
      [home.key, count],
    ]);
  return {
    members: [home],
    retained,
    counts: new Map(
      divided.map((workload) => [workload, shares(workload.count, workload.staysPut)]),
    ),
    choices: new Map([[home.key, why]]),
    warnings: [...warnings, ...retentionWarnings(survey, retained)],
    home: home.key,
    isAbrupt: application.anchors.some(isNewAndWhole),
  };
}

/** Members that are apart stay apart, since joining them would mean deleting some. */
function leaveSplit(survey: Survey, holders: Candidate[]): Goal {
  const { application, holdings } = survey;
  const rooted = application.workloads.filter(({ staysPut, isDivided }) => staysPut && isDivided);
  const isComplete = ({ key }: Candidate) =>
    rooted.every(
      (workload) => holdings.of(workload, key) >= floorOf(workload) || holdings.isNew(workload.key),
    );
  const complete = holders.filter(isComplete);
  const members = gatherOffers(survey, complete.length > 0 ? complete : holders, floorOf);
  const message = `It belongs in one cluster, but already has data or peers in ${namesOf(holders)}, so each keeps what it has. To join them, gather the data in one and name that in the annotation ${HOME_ANNOTATION}, which deletes the application from the others.`;
  const goal = { ...emptyGoal(), isSplit: true, warnings: [{ reason: 'AlreadySplit', message }] };
  if (members.length === 0) return stay(survey, goal);
  const retained = holders.filter(({ key }) => !members.some((member) => member.key === key));
  for (const { key } of holders) goal.choices.set(key, 'already has some of its data or peers');
  return {
    ...goal,
    members,
    retained,
    counts: divide(survey, members, { retained, isSplit: true }),
  };
}

function dataStays({ application }: Survey, home: Candidate): Warning[] {
  const isDown = home.health.state !== 'well' && home.health.state !== 'returning';
  if (!isDown && (home.standing !== 'barred' || home.health.state === 'returning')) return [];
  const name = nameOfCluster(home.key);
  const fate = isDown
    ? `the copy in ${name} must be stopped by hand if that cluster comes back later, since Clusternet deletes nothing from a lost one`
    : `is deleted from ${name}, volume claims included`;
  const message = `${name} ${home.why}, and the application ${isDown ? 'is down with it' : 'stays there'}: ${application.dataHolder} has its data there, which never moves by itself. To move it, name another cluster in the annotation ${HOME_ANNOTATION} and restore the data there: it starts empty, and ${fate}.`;
  return [{ reason: 'DataNotMoved', message }];
}

/** The cluster that the annotation names, or why that cannot be followed. */
function namedHome(survey: Survey, name: string): Candidate | string {
  const named = survey.candidates.filter(({ cluster }) => isNamed(cluster, name));
  const [home] = named;
  if (!home)
    return 'no cluster that matches spec.subscribers has that name; correct one or the other';
  if (named.length > 1)
    return `several clusters have that name; write one of ${listed(named.map(({ key }) => key))}`;
  const hasItsData =
    survey.application.dataHolder && holdersOf(survey).some(({ key }) => key === home.key);
  if (hasItsData && (home.standing !== 'barred' || holdersOf(survey).length === 1)) return home;
  if (home.standing === 'barred') return `that cluster ${home.why}; wait for it, or name another`;
  const fits = gatherOffers(survey, [home], ({ count }) => count).length > 0;
  return fits ? home : 'that cluster has no room for all of it; add room there, or name another';
}

function withoutHome(survey: Survey, warnings: Warning[]): Goal {
  const isUnchanged = survey.holdings.clusters.length > 0 && survey.application.anchors.length > 0;
  return stay(survey, { ...emptyGoal(), warnings, isUnchanged });
}

function moveInto(survey: Survey, home: Candidate, holders: Candidate[]): Goal {
  const { dataHolder } = survey.application;
  const warnings = dataHolder ? dataStays(survey, home) : [];
  const goal = settleIn(survey, home, `is named in ${HOME_ANNOTATION}`, warnings);
  // Until the old place is emptied, taking the annotation back must not delete what is there.
  const isUnderWay = dataHolder && holders.some(({ key }) => key !== home.key);
  return isUnderWay ? { ...goal, home: undefined } : goal;
}

function chooseHome(survey: Survey, holder: Candidate | undefined, warnings: Warning[]): Goal {
  const { application, candidates, holdings } = survey;
  if (holder && application.dataHolder)
    return settleIn(survey, holder, 'has its data', [...warnings, ...dataStays(survey, holder)]);
  const offers = gatherOffers(survey, candidates, ({ count }) => count);
  const owed = offers.find((offer) => offer.owed > 0 && offer.health.absence);
  if (owed) return settleIn(survey, owed, 'is its home again', warnings);
  // A home that was chosen and never bound is kept too, so that a retry does not pick another.
  const kept = offers.find(({ key }) => key === (holder?.key ?? holdings.present.memory?.home));
  if (kept) return settleIn(survey, kept, 'is its home', warnings);
  const best = offers.find(({ standing }) => standing === 'open') ?? offers[0];
  if (best) return settleIn(survey, best, 'is the best cluster that can hold all of it', warnings);
  return holder
    ? settleIn(survey, holder, 'is its home', warnings)
    : { ...withoutHome(survey, warnings), offered: new Set() };
}

function goalOf(survey: Survey): Goal {
  const { policy, dataHolder } = survey.application;
  const named = policy.home === undefined ? undefined : namedHome(survey, policy.home);
  const holders = holdersOf(survey);
  if (typeof named === 'object') return moveInto(survey, named, holders);
  const message = `metadata.annotations["${HOME_ANNOTATION}"] is ${JSON.stringify(policy.home?.slice(0, 130))}, but ${named}.`;
  const warnings = named ? [{ reason: 'HomeUnusable', message }] : [];
  if (holders.length > 1) {
    const goal = leaveSplit(survey, holders);
    return { ...goal, warnings: [...warnings, ...goal.warnings] };
  }
  // Data is never started in a cluster other than the one that was asked for, and nothing is for a misspelling.
  const isKnown = survey.candidates.some(({ cluster }) => isNamed(cluster, policy.home ?? ''));
  if (named && holders.length === 0 && (dataHolder || !isKnown))
    return withoutHome(survey, warnings);
  return chooseHome(survey, holders[0], warnings);
}

/** The goal of an application that lives in one cluster. */
export function keepTogether(survey: Survey): Goal {
  const goal = goalOf(survey);
  const { minClusters = 0, subscribers } = survey.application.policy;
  const wanted = Math.max(
    minClusters,
    subscribers.reduce((all, { subgroupSize = 0 }) => all + subgroupSize, 0),
  );
  const message = `minClusters asks for ${wanted} clusters, but the application lives in one; "stocktake placement" says why.`;
  return wanted > 1
    ? { ...goal, warnings: [...goal.warnings, { reason: 'ClusterLimitNotMet', message }] }
    : goal;
}
