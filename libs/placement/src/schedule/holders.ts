import type { Candidate, Survey } from './survey.ts';

function holdersAmong({ application, holdings }: Survey, bound: Candidate[]): Candidate[] {
  const home = bound.find(({ key }) => key === holdings.present.memory?.home);
  if (home) return [home];
  // The status leaves out an autoscaled feed, so with the memory lost it looks new.
  const mayBeForgotten = (root: string) =>
    holdings.clusters.length === 1 &&
    application.workloads.some(({ key, isAutoscaled }) => key === root && isAutoscaled);
  const roots = application.roots.filter((key) => !holdings.isNew(key) || mayBeForgotten(key));
  const shares = roots.map((key) => holdings.sharesOf(key));
  if (shares.some((list) => !list?.some(Boolean))) return bound;
  return bound.filter(({ key }) => shares.some((list) => list?.[holdings.clusters.indexOf(key)]));
}

/** The clusters that have the application's data or peers. When that cannot be told, all that are bound. */
export function boundHoldersOf(survey: Survey): Candidate[] {
  return holdersAmong(
    survey,
    survey.candidates.filter(({ isBound }) => isBound),
  );
}

/** The same, without those that a person has released. */
export function holdersOf(survey: Survey): Candidate[] {
  return holdersAmong(
    survey,
    survey.candidates.filter(({ isBound, isReleased }) => isBound && !isReleased),
  );
}

/** A new feed belongs in one cluster, and has no count by which to keep it out of the others. */
export function gainsWholeAnchor({ application, holdings }: Survey): boolean {
  const isCounted = (anchor: string) =>
    application.workloads.some(({ key, isDivided }) => key === anchor && isDivided);
  return application.anchors.some((anchor) => holdings.isNew(anchor) && !isCounted(anchor));
}
