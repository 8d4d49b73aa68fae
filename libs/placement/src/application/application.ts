import { digest } from '@stocktake/core';
import {
  DIVIDE_ANNOTATION,
  podsPerReplica,
  Quantity,
  type ReplicaRequirements,
} from '@stocktake/parsers';
import { COUNT_VALUES_ANNOTATION, HOME_ANNOTATION } from '../annotations.ts';
import { countOf, feedKey, nameOf, runsPods, type ReadFeed } from '../feeds.ts';
import type { Policy } from '../schedule/policy.ts';
import { scaledBy } from '../shares/relations.ts';
import {
  clusterServiceOf,
  isFreed,
  isOnlyTasks,
  keepsDataInFeeds,
  tieOf,
  type Tie,
} from './signs.ts';
import { onePerNodeField } from './wiring.ts';

/**
 * - `spread`: its replicas are divided over as many clusters as they reach.
 * - `together`: all of it is in one cluster.
 * - `everywhere`: its replicas are divided, and every cluster that matches has some.
 * - `copies`: every cluster that matches has all of it.
 */
export type Shape = 'spread' | 'together' | 'everywhere' | 'copies';

/** Pods of one sort that the application runs. */
export interface Workload {
  /** The `feedKey`, with the component's name after it if that is not the one in the inventory. */
  key: string;
  name: string;
  /** In all if it is divided, and else in each cluster. */
  count: number;
  isDivided: boolean;
  /** Of one pod, as a predictor takes them. */
  requirements: ReplicaRequirements;
  /** The same for workloads that select the same nodes. */
  nodePool: string;
  podsPerReplica: number;
  /** Of one replica, in thousandths. */
  requests: Record<string, number>;
  isOnePerNode: boolean;
  /** Its replicas hold data or are members of a group, so none is ever moved for balance. */
  staysPut: boolean;
  isAutoscaled: boolean;
  /** The fewest replicas that its autoscaler runs, or else its count. */
  fewest: number;
  /** Its count is an optional field. */
  canOmitCount: boolean;
}

/** A Subscription's feeds as one unit. */
export interface Application {
  /** `NAMESPACE/NAME` of the Subscription. */
  key: string;
  policy: Policy;
  feeds: readonly ReadFeed[];
  workloads: Workload[];
  shape: Shape;
  /** Its autoscalers and budgets follow the shares. */
  isShared: boolean;
  /** Why it has that shape, in sentences. */
  reasons: string[];
  /** The `feedKey` of each feed that keeps it together. */
  anchors: string[];
  /** The `feedKey` of each feed that leaves data or peers in the clusters that have it. */
  roots: string[];
  /** The feed whose data would go with a cluster that is unbound. */
  dataHolder?: string;
}

export function inThousandths(quantity: string | number): number {
  return Number(Quantity.parse(quantity).nanos) / 1e6;
}

function workloadsOf(feed: ReadFeed, all: readonly ReadFeed[], staysPut: boolean): Workload[] {
  const { reading } = feed;
  const autoscaler =
    reading?.component && all.find((other) => scaledBy(other, all) === feed)?.companion?.autoscaler;
  return (reading?.components ?? []).map((component) => {
    const isMain = component === reading?.component;
    const divided = isMain ? countOf(feed) : undefined;
    const count = divided ?? component.effectiveReplicas ?? 1;
    const requests = Object.entries(component.requirements.resources.requests ?? {});
    const requirements = isMain
      ? reading.entry.replicaRequirements
      : (component.pods[0] ?? component).requirements;
    return {
      key: feedKey(feed.feed) + (isMain ? '' : `#${component.name}`),
      name: nameOf(feed),
      count,
      isDivided: divided !== undefined,
      requirements,
      nodePool: digest([requirements.nodeSelector, requirements.affinity?.nodeAffinity]),
      podsPerReplica: Math.max(1, podsPerReplica(component)),
      requests: Object.fromEntries(requests.map(([name, amount]) => [name, inThousandths(amount)])),
      isOnePerNode: isMain && onePerNodeField(feed) !== undefined,
      staysPut,
      isAutoscaled: Boolean(divided) && autoscaler !== undefined,
      fewest: autoscaler ? (autoscaler.range?.min ?? 0) : count,
      canOmitCount: component.defaultReplicas !== undefined,
    };
  });
}

function howToSpread({ feed, hasData }: Tie): string {
  if (feed.feed.kind === 'HelmChart')
    return 'To have it read, run Stocktake with --render-charts. For a whole copy in each cluster, set spec.schedulingStrategy to Replication.';
  if (feed.chart?.obstacle === 'unset')
    return `If a value does set that count, name it in the annotation ${COUNT_VALUES_ANNOTATION} of ${nameOf(feed.chart)}.`;
  const annotate = `To spread it, annotate ${nameOf(feed.chart ?? feed)} with ${DIVIDE_ANNOTATION}`;
  const data = hasData ? ', each with data of its own that starts empty' : '';
  const isOverruled = feed.chart?.obstacle && feed.structure?.divide === 'true';
  return feed.reading?.component?.replicaPointer && !isOverruled
    ? `${annotate}: "${feed.chart ? feed.feed.name : 'true'}", but only if its replicas are independent${data}.`
    : `${annotate}: "false", but only if every cluster should have a separate copy${data}.`;
}

function together(ties: Tie[], service: string | undefined): string[] {
  const rank = ({ feed, isFirm, hasData }: Tie) =>
    4 * Number(isFirm) + 2 * Number(hasData) + Number(runsPods(feed));
  const sorted = ties.toSorted((a, b) => rank(b) - rank(a));
  const [first] = sorted;
  return [
    ...sorted.map(({ feed, why }, at) =>
      at === 0
        ? `It lives in one cluster, because ${nameOf(feed)} ${why}.`
        : `${nameOf(feed)} ${why}.`,
    ),
    ...(service ? [`It serves only that cluster, though ${service}.`] : []),
    ...(first ? [howToSpread(first)] : []),
  ];
}

function shapeOf(
  feeds: readonly ReadFeed[],
  policy: Policy,
  ties: Tie[],
  hasHome: boolean,
): [Shape, ...string[]] {
  if (policy.strategy === 'Replication')
    return ['copies', 'Every cluster that matches gets all of it, as Replication asks.'];
  const service = clusterServiceOf(feeds);
  if (ties.some(({ isFirm, hasData }) => isFirm || !service || policy.home || (hasHome && hasData)))
    return ['together', ...together(ties, service)];
  if (policy.home) return ['together', `It lives in one cluster, as ${HOME_ANNOTATION} asks.`];
  if (service) return ['everywhere', `It runs in every cluster that matches, because ${service}.`];
  const copied = feeds.find((feed) => runsPods(feed) && feed.structure?.divide === 'false');
  if (copied) {
    const why = `${DIVIDE_ANNOTATION} asks for a copy of ${nameOf(copied)} in each`;
    return ['everywhere', `It runs in every cluster that matches, because ${why}.`];
  }
  if (!feeds.some(runsPods))
    return ['everywhere', 'It runs no pods, so every cluster that matches gets it.'];
  return isOnlyTasks(feeds)
    ? ['together', 'It lives in one cluster, because a second would run its Jobs again.']
    : ['spread', 'It is spread, because nothing in it holds data or has peers.'];
}

export interface Circumstances {
  /** Its autoscalers and budgets follow the shares. Default: true. */
  isShared?: boolean;
  /** It already lives in one cluster, where data may have gathered. */
  hasHome?: boolean;
}

/** @param feeds Each feed once. */
export function describeApplication(
  key: string,
  feeds: readonly ReadFeed[],
  policy: Policy,
  { isShared = true, hasHome = false }: Circumstances = {},
): Application {
  const allTies = feeds.flatMap((feed) => tieOf(feed, feeds) ?? []);
  const ties = allTies.filter(({ feed }) => !isFreed(feed, feeds));
  const [shape, ...reasons] = shapeOf(feeds, policy, ties, hasHome);
  const anchors = shape === 'together' ? ties : [];
  // Saying that replicas are independent lifts a doubt, but not storage that we can see.
  const withData = allTies.filter(
    ({ feed, hasData, isFirm }) => hasData && (isFirm || feed.structure?.divide !== 'true'),
  );
  const rooted = new Set([...anchors, ...withData].map(({ feed }) => feed));
  return {
    key,
    policy,
    feeds,
    workloads: feeds.flatMap((feed) => workloadsOf(feed, feeds, rooted.has(feed))),
    shape,
    isShared,
    reasons,
    anchors: anchors.map(({ feed }) => feedKey(feed.feed)),
    roots: [...rooted]
      .filter((feed) => !keepsDataInFeeds(feed, feeds))
      .map(({ feed }) => feedKey(feed)),
    dataHolder: withData[0] && nameOf(withData[0].feed),
  };
}
