// The Events of a Subscription that we schedule, beside the decision's own Warnings.
import type { EventReport } from '@stocktake/declarations';
import { listed, nameOfCluster, type Decision, type Observation } from '@stocktake/placement';

/** Pods take a while to start, and an agent a few tries. */
const UNREADY_GRACE_MS = 30_000;

export function scheduledEvents({ placement, reasons, state }: Decision): EventReport[] {
  if (placement.clusters.length === 0 || state.move) return [];
  const bound = `Bound to ${listed(placement.clusters.map(nameOfCluster))}.`;
  return [
    { reason: 'Scheduled', message: [bound, ...reasons.map(({ message }) => message)].join(' ') },
  ];
}

/** Gives the Warning for pods that are placed and not ready. It has no counts, so it is one Event while they change. */
export function unreadyWarnings({ health }: Observation): EventReport[] {
  const failed = health.filter(({ outlook }) => outlook === 'Failed');
  const unready = health.filter(
    ({ outlook, code }) => outlook === 'Failed' || outlook === 'Refused' || code === 'PodsNotReady',
  );
  if (unready.length === 0) return [];
  const names = listed(unready.map(({ cluster }) => nameOfCluster(cluster)));
  return [
    {
      type: 'Warning',
      reason: 'PodsNotReady',
      message: `It is placed and not ready in ${names}; "stocktake placement" says what is missing.`,
      afterMs: failed.length > 0 ? undefined : UNREADY_GRACE_MS,
    },
  ];
}
