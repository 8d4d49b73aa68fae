// The clusters of a preview. Only their names and weights are known, so each is given to one of
// the Subscription's subscribers, and the scheduler then runs as it does on a hub.
import type { Cluster, Policy } from '@stocktake/placement';
import type { WeightedCluster } from './options.ts';

const SUBSCRIBER_LABEL = 'subscriber';

/** Gives the index of a cluster's subscriber: one that selects its name, or else the one in its position. */
function subscriberOf(
  { name }: WeightedCluster,
  position: number,
  { subscribers }: Policy,
): number {
  const named = subscribers.findIndex(({ selector }) =>
    selector.some(({ operator, values }) => operator === 'In' && values?.includes(name)),
  );
  return named >= 0 ? named : Math.min(position, Math.max(0, subscribers.length - 1));
}

/** Gives a fleet of these clusters, and the policy as it applies to them. With no predictor to ask, Dynamic goes by the weights too. */
export function standIns(policy: Policy, clusters: readonly WeightedCluster[]) {
  const subscribers =
    policy.subscribers.length > 0 ? policy.subscribers : [{ selector: [], weight: 1 }];
  const fleet = clusters.map((one, at): Cluster => ({
    key: one.name,
    labels: { [SUBSCRIBER_LABEL]: String(subscriberOf(one, at, policy)) },
    taints: [],
    weight: one.weight,
  }));
  const warnings = [
    ...policy.warnings,
    ...policy.faults.map((message) => ({ reason: 'NotSupported', message })),
  ];
  if (policy.topologySpread.length > 0) {
    const message =
      "This leaves out topologySpreadConstraints, since the clusters' labels are not known.";
    warnings.push({ reason: 'NotPreviewed', message });
  }
  const previewed: Policy = {
    ...policy,
    strategy: policy.strategy === 'Replication' ? 'Replication' : 'Static',
    subscribers: subscribers.map((subscriber, at) => ({
      ...subscriber,
      selector: [{ key: SUBSCRIBER_LABEL, operator: 'In', values: [String(at)] }],
    })),
    released: policy.released.filter((name) => fleet.some(({ key }) => key === name)),
    preferences: [],
    packs: false,
    topologySpread: [],
    warnings,
  };
  return { fleet, policy: previewed };
}
