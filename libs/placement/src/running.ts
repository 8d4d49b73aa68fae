import { isTask } from './application/wiring.ts';
import { feedKey, nameOf, runsPods } from './feeds.ts';
import { listed } from './listed.ts';
import type { Delivery } from './schedule/model.ts';
import type { FeedShares } from './shares/plan.ts';
import { scaledBy } from './shares/relations.ts';

export type State = 'ready' | 'unknown' | 'degraded' | 'down' | 'lost';

/** What the hub knows of one bound cluster. */
export interface Sighting {
  cluster: string;
  isLost: boolean;
  delivery?: Delivery;
}

export interface ClusterHealth {
  cluster: string;
  state: State;
  /** Why it is not ready, as a clause that follows the cluster's name. */
  why?: string;
}

export interface Observation {
  state: Exclude<State, 'lost'>;
  health: ClusterHealth[];
  /** By `feedKey`, for each cluster. `null` is unknown. */
  ready: Record<string, (number | null)[]>;
}

/** The replicas of one workload that must be ready in each cluster. */
interface Duty {
  key: string;
  name: string;
  dueIn: (cluster: number) => number;
}

/** The minimum of a workload's autoscaler in each cluster, if it has one. */
function minimumOf({ outcome, spread }: FeedShares, all: readonly FeedShares[]) {
  const feeds = all.map((one) => one.outcome);
  const scaler = all.find((other) => scaledBy(other.outcome, feeds) === outcome);
  const autoscaler = scaler?.outcome.companion?.autoscaler;
  const floors = spread && scaler?.fields.length ? autoscaler?.floors?.(spread) : undefined;
  return (at: number) => floors?.[at] ?? autoscaler?.range?.min;
}

/** An autoscaler owes only its minimum. Jobs end, and a kind with no count promises none. */
function dutyOf(shares: FeedShares, all: readonly FeedShares[]): Duty[] {
  const { outcome, spread } = shares;
  const { replicaPointer, effectiveReplicas } = outcome.reading?.component ?? {};
  // A release that waits is deployed only once its pods are ready.
  if (outcome.chart?.waits || !replicaPointer || effectiveReplicas === undefined || isTask(outcome))
    return [];
  const minimumIn = minimumOf(shares, all);
  const dueIn = (at: number) =>
    Math.min(spread?.shares[at] ?? minimumIn(at) ?? effectiveReplicas, minimumIn(at) ?? Infinity);
  return [{ key: feedKey(outcome.feed), name: nameOf(outcome), dueIn }];
}

/** It may run anything, so it is never known to be ready. */
function dutyOfUnreadChart({ outcome }: FeedShares): Duty[] {
  const isUnread = outcome.feed.kind === 'HelmChart' && !outcome.parts;
  return isUnread ? [{ key: feedKey(outcome.feed), name: nameOf(outcome), dueIn: () => 1 }] : [];
}

function healthOf({ isLost, delivery }: Sighting, at: number, duties: Duty[]): [State, string?] {
  if (isLost) return ['lost', 'is lost, so nothing is known of its pods'];
  if (!delivery) return ['unknown', 'has not been given the application'];
  const counts = duties
    .map(({ key, name, dueIn }) => ({
      name,
      due: dueIn(at),
      ready: delivery.workloads[key]?.ready,
    }))
    .filter(({ due }) => due > 0);
  const short = counts.filter(({ due, ready = due }) => ready < due);
  const state = short.some(({ ready }) => ready === 0) ? 'down' : 'degraded';
  if (delivery.phase === 'Failure')
    return [state, `could not apply it${delivery.failure ? `: ${delivery.failure}` : ''}`];
  if (short.length > 0)
    return [
      state,
      `has too few ready: ${listed(short.map(({ name, due, ready }) => `${ready} of ${due} for ${name}`))}`,
    ];
  if (!delivery.phase) return ['unknown', 'has not reported since it was given the application'];
  const unreported = counts.filter(({ ready }) => ready === undefined).map(({ name }) => name);
  return unreported.length > 0
    ? ['unknown', `reports no ready count for ${listed(unreported)}`]
    : ['ready'];
}

function overall(health: ClusterHealth[], isShort: boolean): Observation['state'] {
  const isOut = ({ state }: ClusterHealth) => state === 'down' || state === 'lost';
  if (health.length > 0 ? health.every(isOut) : isShort) return 'down';
  if (isShort || health.some((one) => isOut(one) || one.state === 'degraded')) return 'degraded';
  return health.every(({ state }) => state === 'ready') ? 'ready' : 'unknown';
}

/**
 * What is running, against what was placed.
 * @param sightings One for each cluster of the placement, in its order.
 * @param isShort Something that is wanted is in no cluster.
 */
export function observe(
  shares: readonly FeedShares[],
  sightings: readonly Sighting[],
  isShort: boolean,
): Observation {
  const duties = shares.flatMap((one) => [...dutyOf(one, shares), ...dutyOfUnreadChart(one)]);
  const health = sightings.map((sighting, at) => {
    const [state, why] = healthOf(sighting, at, duties);
    return { cluster: sighting.cluster, state, why };
  });
  const ready = shares
    .filter(({ outcome }) => runsPods(outcome))
    .map(({ outcome }) => feedKey(outcome.feed))
    .map(
      (key) =>
        [
          key,
          sightings.map(({ isLost, delivery }) =>
            isLost ? null : (delivery?.workloads[key]?.ready ?? null),
          ),
        ] as const,
    );
  return { state: overall(health, isShort), health, ready: Object.fromEntries(ready) };
}
