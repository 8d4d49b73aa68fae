import { HOME_ANNOTATION } from '../annotations.ts';
import { listed } from '../listed.ts';
import { nameOfCluster } from '../placement.ts';
import { divide, emptyGoal, stay, type Goal } from './goal.ts';
import { gainsWholeAnchor } from './holders.ts';
import type { Warning } from './model.ts';
import { floorOf, gatherOffers } from './offers.ts';
import { isTenanted, retentionWarnings } from './retention.ts';
import type { Candidate, Survey } from './survey.ts';

const namesOf = (candidates: readonly Candidate[]) =>
  listed(candidates.map(({ key }) => nameOfCluster(key)));

function alreadySplit(holders: Candidate[], partial: Candidate[]): Warning {
  const lacking = partial.length > 0 ? ` A workload has no pod in ${namesOf(partial)}.` : '';
  const message = `It belongs in one cluster, but already has data or peers in ${namesOf(holders)}, so each keeps what it has.${lacking} To join them, gather the data in one and name that in the annotation ${HOME_ANNOTATION}, which deletes the application from the others.`;
  return { reason: 'AlreadySplit', message };
}

/** Members that are apart stay apart, since joining them would mean deleting some. */
export function leaveSplit(survey: Survey, holders: Candidate[]): Goal {
  const { application, candidates, holdings } = survey;
  const rooted = application.workloads.filter(({ staysPut, isDivided }) => staysPut && isDivided);
  const running = rooted.filter(({ key }) => !holdings.isNew(key));
  const isComplete = ({ key }: Candidate) =>
    running.every((workload) => holdings.of(workload, key) >= floorOf(workload));
  const complete = holders.filter(isComplete);
  const offers = gatherOffers(survey, complete.length > 0 ? complete : holders, floorOf);
  // A new set starts in one cluster, and the callers go where it is.
  const members = running.length < rooted.length ? offers.slice(0, 1) : offers;
  const partial = holders.filter((holder) => !isComplete(holder));
  const goal = { ...emptyGoal(), isSplit: true, warnings: [alreadySplit(holders, partial)] };
  const isUnchanged = gainsWholeAnchor(survey);
  if (members.length === 0 || isUnchanged) return stay(survey, { ...goal, isUnchanged });
  const tenanted = candidates.filter((one) => isTenanted(one) && !holders.includes(one));
  const retained = [
    ...holders.filter(({ key }) => !members.some((member) => member.key === key)),
    ...tenanted,
  ];
  for (const { key } of holders) goal.choices.set(key, 'already has some of its data or peers');
  return {
    ...goal,
    members,
    retained,
    counts: divide(survey, members, { retained, isSplit: true }),
    warnings: [...goal.warnings, ...retentionWarnings(survey, tenanted)],
  };
}
