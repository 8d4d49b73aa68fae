// Which clusters stay bound though they should leave.
// Unbinding a cluster deletes all that it was given, volume claims and Namespaces included.
import { RELEASE_ANNOTATION } from '../../annotations.ts';
import type { Candidate } from '../candidate.ts';
import type { Context } from '../context.ts';
import type { Warning } from '../model.ts';
import { selection, type Selection } from './selection.ts';

/** Tells whether another application's data there would go with a Namespace or a CRD of this one. */
export function hasTenant({ isBound, isReleased, cluster }: Candidate): boolean {
  return isBound && !isReleased && cluster.tenant !== undefined;
}

/** Gives what unbinding a cluster would destroy, if anything. */
export function dataAtRiskIn(
  { isBound, isReleased, cluster }: Candidate,
  { application }: Context,
): string | undefined {
  if (!isBound || isReleased) return undefined;
  if (cluster.tenant)
    return `a Namespace or CRD, and with it the data of Subscription ${cluster.tenant}`;
  return application.dataHolder && `the data of ${application.dataHolder}`;
}

/** Tells whether an infeasible cluster stays bound. One that is only out of reach still needs what serves it. */
export function isRetained(candidate: Candidate, context: Context): boolean {
  const { schedulability, isBound, health, isDeleted, isReleased, subscribers } = candidate;
  if (schedulability !== 'infeasible' || !isBound) return false;
  if (dataAtRiskIn(candidate, context)) return true;
  const isAway = health.state !== 'well' && !isDeleted && !isReleased && subscribers.length > 0;
  return isAway && context.application.wantsEveryCluster;
}

export function retentionWarnings(retained: readonly Candidate[], context: Context): Warning[] {
  return retained.flatMap((candidate) => {
    const { name, rejection, health } = candidate;
    const data = dataAtRiskIn(candidate, context);
    if (!data || health.state === 'returning') return [];
    const message = `${name} ${rejection?.message ?? 'is not its home'}, but stays bound, since leaving would delete ${data} there. To leave it all the same, annotate the Subscription with ${RELEASE_ANNOTATION}: "${name}".`;
    return [{ reason: 'DataNotMoved', message }];
  });
}

/** Gives the selection of an application with nowhere to go: the clusters that it has, but for those that a person has taken away. */
export function stayInPlace(
  context: Context,
  candidates: readonly Candidate[],
  warnings: Warning[],
): Selection {
  const stays = (one: Candidate) =>
    one.isBound && !one.isReleased && (!one.isDeleted || dataAtRiskIn(one, context));
  return selection({ members: candidates.filter(stays), warnings, isStuck: true });
}
