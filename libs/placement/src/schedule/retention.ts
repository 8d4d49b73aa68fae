import { RELEASE_ANNOTATION } from '../annotations.ts';
import { nameOfCluster } from '../placement.ts';
import type { Warning } from './model.ts';
import type { Candidate, Survey } from './survey.ts';

// Unbinding a cluster deletes all that it was given, volume claims and Namespaces included.

/** Another Subscription's data there would go with a Namespace or a CRD of this one. */
export function isTenanted({ isBound, isReleased, cluster }: Candidate): boolean {
  return isBound && !isReleased && cluster.tenant !== undefined;
}

/** What unbinding a cluster would destroy, if anything. */
export function stakeIn(
  { application }: Survey,
  { isBound, isReleased, cluster }: Candidate,
): string | undefined {
  if (!isBound || isReleased) return undefined;
  if (cluster.tenant)
    return `a Namespace or CRD, and with it the data of Subscription ${cluster.tenant}`;
  return application.dataHolder && `the data of ${application.dataHolder}`;
}

/** A cluster that is merely out of reach still needs what serves it, and gains nothing by losing a copy. */
export function isRetained(survey: Survey, candidate: Candidate): boolean {
  const { standing, isBound, health, isDeleted, isReleased, subscribers } = candidate;
  if (standing !== 'barred' || !isBound) return false;
  if (stakeIn(survey, candidate)) return true;
  const isAway = health.state !== 'well' && !isDeleted && !isReleased && subscribers.length > 0;
  return isAway && survey.application.shape !== 'spread';
}

export function retentionWarnings(survey: Survey, retained: readonly Candidate[]): Warning[] {
  return retained.flatMap((candidate) => {
    const { key, why = 'is not its home', health } = candidate;
    const [stake, name] = [stakeIn(survey, candidate), nameOfCluster(key)];
    const message = `${name} ${why}, but stays bound, since leaving would delete ${stake} there. To leave it all the same, annotate the Subscription with ${RELEASE_ANNOTATION}: "${name}".`;
    return stake && health.state !== 'returning' ? [{ reason: 'DataNotMoved', message }] : [];
  });
}
