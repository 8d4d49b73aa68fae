import { DIVIDE_ANNOTATION } from '@stocktake/parsers';
import { USE_OUR_SCHEDULER } from '../annotations.ts';
import { peerSignOf, storageSignOf } from '../application/signs.ts';
import {
  controllerSignOf,
  isServer,
  names,
  registrationsOf,
  servicesOf,
} from '../application/wiring.ts';
import { countOf, listed, nameOf, runsPods, type ReadFeed } from '../feeds.ts';
import { nameOfCluster, spreadOf, type Placement } from '../placement.ts';

// What breaks when Clusternet's scheduler divides each feed alone.

/** What goes wrong once a workload's replicas are in two clusters, whichever those are. */
export function splitHarms(feed: ReadFeed, all: readonly ReadFeed[]): string[] {
  const { structure = {}, reading } = feed;
  if (structure.divide || !isServer(feed)) return [];
  const remedy = `keep it in one cluster with ${USE_OUR_SCHEDULER}`;
  const canSplit = (countOf(feed) ?? 0) > 1;
  // The caution about a set's own volumes already says this.
  const isSaid = reading?.cautions.some((caution) => /volumeClaimTemplates/.test(caution));
  const peers = canSplit && !isSaid && peerSignOf(feed, all);
  const claims = canSplit || countOf(feed) === undefined ? (structure.claims ?? []) : [];
  return [
    ...(peers
      ? [
          `${peers}, but only within one cluster, so members that form one database or quorum are split; ${remedy}, or set ${DIVIDE_ANNOTATION} to "true" if they are independent`,
        ]
      : []),
    ...claims.map(
      (claim) =>
        `persistentVolumeClaim ${claim}: each cluster makes a volume of its own from the claim, so pods in two clusters see different data; ${remedy}, or set ${DIVIDE_ANNOTATION} to "true" if it is only a cache`,
    ),
  ];
}

/** The indexes of the clusters in which a workload that runs somewhere has no share. */
function idleClustersOf(feed: ReadFeed, placement: Placement): number[] {
  const { shares = [] } = spreadOf(feed, placement) ?? {};
  return shares.some(Boolean) ? shares.flatMap((share, at) => (share === 0 ? [at] : [])) : [];
}

/** The workloads that have pods in a cluster where this one, behind a Service, has none. */
export function possibleCallersOf(
  feed: ReadFeed,
  all: readonly ReadFeed[],
  placement: Placement,
): ReadFeed[] {
  const idle = idleClustersOf(feed, placement);
  if (idle.length === 0 || servicesOf(feed, all).length === 0) return [];
  return all.filter((other) => {
    const shares = spreadOf(other, placement)?.shares;
    return runsPods(other) && idle.some((at) => (shares?.[at] ?? countOf(other) ?? 1) > 0);
  });
}

function strandedCallers(feed: ReadFeed, all: readonly ReadFeed[], placement: Placement) {
  const callers = possibleCallersOf(feed, all, placement);
  const services = callers.length > 0 ? servicesOf(feed, all) : [];
  for (const { name } of services) {
    const naming = callers.filter((caller) => names(caller, name, all));
    if (naming.length > 0)
      return `the Service ${name} has no pods there, and every call to it from ${listed(naming.map(nameOf))} fails`;
  }
  // A database's address is often in a Secret, which is never read.
  const unsure = callers.filter((caller) => !caller.texts || storageSignOf(feed));
  return (
    services[0] &&
    unsure[0] &&
    `the Service ${services[0].name} has no pods there, and any call to it from ${listed(unsure.map(nameOf))} fails`
  );
}

function strandedCluster(feed: ReadFeed, all: readonly ReadFeed[]): string | undefined {
  const registrations = registrationsOf(feed, all);
  if (registrations.length > 0)
    return `the API server there calls it in vain for ${listed(registrations.map(nameOf))}, and refuses or skips every request that the webhook or API covers`;
  const sign = isServer(feed) && controllerSignOf(feed, all);
  return sign ? `that cluster has no such controller (${sign})` : undefined;
}

export function zeroShareHarms(
  feed: ReadFeed,
  all: readonly ReadFeed[],
  placement: Placement,
): string[] {
  const idle = idleClustersOf(feed, placement);
  if (idle.length === 0) return [];
  const clusters = listed(idle.map((at) => nameOfCluster(placement.clusters[at] ?? '')));
  const fact = `it has no share in ${clusters}`;
  const remedy = storageSignOf(feed)
    ? `keep the application in one cluster with ${USE_OUR_SCHEDULER}`
    : `set ${USE_OUR_SCHEDULER}, which gives every bound cluster a pod`;
  const least = feed.reading?.component?.leastReplicas;
  return [
    strandedCallers(feed, all, placement),
    strandedCluster(feed, all),
    least && `the API there refuses its count, which must be at least ${least}`,
  ].flatMap((harm) => (harm ? [`${fact}, so ${harm}; ${remedy}`] : []));
}
