import { HOME_ANNOTATION } from '../annotations.ts';
import { listed } from '../listed.ts';
import { nameOfCluster } from '../placement.ts';
import { emptyGoal, stay, type Goal } from './goal.ts';
import { boundHoldersOf, gainsWholeAnchor, holdersOf } from './holders.ts';
import type { Warning } from './model.ts';
import { gatherOffers } from './offers.ts';
import { isTenanted, retentionWarnings } from './retention.ts';
import { leaveSplit } from './split.ts';
import { isNamed, type Candidate, type Survey } from './survey.ts';

function settleIn(survey: Survey, home: Candidate, why: string, warnings: Warning[] = []): Goal {
  const { application, candidates } = survey;
  const divided = application.workloads.filter(({ isDivided }) => isDivided);
  const retained = candidates.filter((one) => isTenanted(one) && one.key !== home.key);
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
    isAbrupt:
      gainsWholeAnchor(survey) && boundHoldersOf(survey).every(({ key }) => key === home.key),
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

function moveInto(survey: Survey, home: Candidate): Goal {
  const { dataHolder } = survey.application;
  const warnings = dataHolder ? dataStays(survey, home) : [];
  return settleIn(survey, home, `is named in ${HOME_ANNOTATION}`, warnings);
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
  if (typeof named === 'object') return moveInto(survey, named);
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
  const dataAt = survey.application.dataHolder ? boundHoldersOf(survey).map(({ key }) => key) : [];
  const goal = { ...goalOf(survey), dataAt };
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
