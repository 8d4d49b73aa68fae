import type { Application, Workload } from '../application/application.ts';
import { sum } from '../seats.ts';
import type { Cluster, Present } from './model.ts';
import { isNamed, surveyClusters, type Candidate } from './survey.ts';

/** The clusters whose predictors could change the decision. None once a Dynamic placement is complete. */
export function clustersToAsk(
  application: Application,
  fleet: readonly Cluster[],
  present: Present,
  now: number,
): Cluster[] {
  const { policy, shape, workloads } = application;
  if (policy.strategy !== 'Dynamic' || workloads.length === 0) return [];
  const { candidates, holdings } = surveyClusters(application, fleet, present, now);
  const isPlaced = (workload: Workload) =>
    !holdings.isNew(workload.key) &&
    (!workload.isDivided ||
      shape === 'together' ||
      sum(holdings.clusters.map((key) => holdings.of(workload, key))) ===
        Math.max(workload.count, workload.count && holdings.clusters.length));
  const couldChange = ({ isBound, standing, owed, cluster }: Candidate) => {
    if (isBound) return standing === 'barred';
    if (standing !== 'open') return false;
    return (
      shape !== 'together' ||
      owed > 0 ||
      (policy.home !== undefined && isNamed(cluster, policy.home))
    );
  };
  const isComplete = workloads.every(isPlaced) && !candidates.some(couldChange);
  return isComplete
    ? []
    : candidates.filter(({ standing }) => standing === 'open').map(({ cluster }) => cluster);
}
