import { countOf, isBeside, nameOf, runsPods, type ReadFeed, isTarget } from '../feeds.ts';
import {
  addressesOneMember,
  controllerSignOf,
  isServer,
  isTask,
  mountersOf,
  names,
  registrationsOf,
  runsOnEveryNode,
  servicesOf,
} from './wiring.ts';

/** A reason to keep an application in one cluster. */
export interface Tie {
  feed: ReadFeed;
  /** A clause that follows the feed's name. */
  why: string;
  /** Not a doubt, so it holds even for an application that serves its cluster. */
  isFirm: boolean;
  /** Removing it from a cluster may destroy data. */
  hasData: boolean;
}

type Sign = Omit<Tie, 'feed'>;

const CLUSTER_SERVICES = ['IngressClass', 'GatewayClass', 'CSIDriver'];

/** The most replicas that it may run. */
export function mostReplicasOf(feed: ReadFeed, all: readonly ReadFeed[]): number {
  const ceilings = all.flatMap((other) => {
    const { target, range } = other.companion?.autoscaler ?? {};
    return target && isTarget(target, other, feed) ? [range?.max ?? Infinity] : [];
  });
  const stated = feed.reading?.components.map(({ effectiveReplicas = 1 }) => effectiveReplicas);
  return Math.max(countOf(feed) ?? 0, ...(stated ?? []), ...ceilings);
}

export function storageSignOf({ feed, structure = {} }: ReadFeed): string | undefined {
  const { storage, claims = [] } = structure;
  if (feed.apiVersion === 'v1' && feed.kind.startsWith('PersistentVolume')) return 'holds data';
  if (storage) return `holds data (${storage})`;
  return claims[0] && `holds data (it mounts the claim ${claims[0]})`;
}

/** All its data is in claims that are feeds themselves, so they tell where that is. */
export function keepsDataInFeeds(feed: ReadFeed, all: readonly ReadFeed[]): boolean {
  const { storage, hostPath, claims = [] } = feed.structure ?? {};
  const isFeed = (name: string) =>
    all.some(
      (other) =>
        other.feed.kind === 'PersistentVolumeClaim' &&
        other.feed.name === name &&
        isBeside(feed, other),
    );
  return !storage && !hostPath && claims.length > 0 && claims.every(isFeed);
}

/** Evidence that a workload's pods find each other, which they can do only within a cluster. */
export function peerSignOf(feed: ReadFeed, all: readonly ReadFeed[]): string | undefined {
  if (!isServer(feed)) return undefined;
  const services = servicesOf(feed, all);
  const isNumbered = feed.feed.kind === 'StatefulSet';
  const headless = services.find(
    ({ name, isHeadless, listsUnready }) =>
      isHeadless && (isNumbered || listsUnready || names(feed, name, all)),
  );
  if (headless) return `its pods can find each other through the headless Service ${headless.name}`;
  const single = services.find(addressesOneMember);
  if (single) return `the Service ${single.name} addresses one of its members`;
  const member = `${feed.feed.name}-0`;
  const namesMember = feed.structure?.namesMembers ?? names(feed, member, all);
  return isNumbered && namesMember ? `it names its own member ${member}` : undefined;
}

function peerTie(feed: ReadFeed, all: readonly ReadFeed[]): Sign | undefined {
  const sign = peerSignOf(feed, all);
  if (sign && mostReplicasOf(feed, all) > 1)
    return { why: `has pods that are peers: ${sign}`, isFirm: true, hasData: false };
  const headless = isServer(feed) && servicesOf(feed, all).find(({ isHeadless }) => isHeadless);
  const doubt = sign ?? (headless && `it has the headless Service ${headless.name}`);
  // A set of one is a store, and a webhook beside it is no reason to start a second.
  const isStore =
    feed.feed.kind === 'StatefulSet' &&
    !controllerSignOf(feed, all) &&
    registrationsOf(feed, all).length === 0;
  return doubt
    ? { why: `may have pods that are peers: ${doubt}`, isFirm: isStore, hasData: false }
    : undefined;
}

/** Its operator may keep data that its fields do not show. */
function unknownTie(feed: ReadFeed, all: readonly ReadFeed[]): Sign | undefined {
  const { reading, structure, companion } = feed;
  const doubt = (why: string, isFirm = false) => ({ why, isFirm, hasData: true });
  if (feed.feed.kind === 'HelmChart')
    return feed.parts ? undefined : doubt('is not read, and may hold data');
  if (!reading || !runsPods(feed)) {
    return structure?.members && !companion
      ? doubt(`may be a database: no parser knows it, and it has ${structure.members}`)
      : undefined;
  }
  const { division, parser, isUnconfirmed } = reading;
  const isSafe = ['Divided', 'CountAbsent'].includes(division.reason) && !isUnconfirmed;
  if (isSafe || !isServer(feed)) return undefined;
  const isKnownGroup = parser?.origin !== 'inference' && division.reason === 'KeptWhole';
  const why = isUnconfirmed
    ? 'nobody has said that its replicas are independent'
    : division.message.replace(/; stocktake\.dev\/divide .*/, '');
  return doubt(`is not divided: ${why}`, isKnownGroup && mostReplicasOf(feed, all) > 1);
}

/** One replica is one in each cluster whether or not it can be set. */
function chartTie(feed: ReadFeed, all: readonly ReadFeed[]): Sign | undefined {
  const [isSeveral, isEvidence] = [
    mostReplicasOf(feed, all) > 1,
    feed.chart?.obstacle === 'objection',
  ];
  const why = `is not divided: ${feed.reading?.division.message}`;
  return isSeveral || isEvidence
    ? { why, isFirm: isSeveral && isEvidence, hasData: false }
    : undefined;
}

/** What would tie a feed to one cluster if no annotation said otherwise. */
export function tieOf(feed: ReadFeed, all: readonly ReadFeed[]): Tie | undefined {
  const storage = storageSignOf(feed);
  if (storage) return { feed, why: storage, isFirm: true, hasData: true };
  const hostPath = isServer(feed) && feed.structure?.hostPath;
  const [unknown, peers] = [
    (feed.chart?.obstacle ? chartTie : unknownTie)(feed, all),
    peerTie(feed, all),
  ];
  const local: Sign | undefined = hostPath
    ? { why: `may keep data on a node (${hostPath})`, isFirm: false, hasData: true }
    : undefined;
  const signs = [unknown, local, peers].flatMap((sign) => sign ?? []);
  const strongest = signs.find(({ isFirm }) => isFirm) ?? signs[0];
  return strongest && { feed, ...strongest, hasData: signs.some(({ hasData }) => hasData) };
}

/** Someone has said that it may be in several clusters. A claim follows those that mount it. */
export function isFreed(feed: ReadFeed, all: readonly ReadFeed[]): boolean {
  const isAnnotated = ({ structure }: ReadFeed) =>
    ['true', 'false'].includes(structure?.divide ?? '');
  // A count that cannot be set would go whole to every cluster, which only "false" asks for.
  if (feed.chart?.obstacle) return feed.structure?.divide === 'false';
  if (isAnnotated(feed)) return true;
  const mounters = feed.feed.kind === 'PersistentVolumeClaim' ? mountersOf(feed, all) : [];
  return mounters.length > 0 && mounters.every(isAnnotated);
}

/** Why each cluster needs an application for itself, if it does. */
export function clusterServiceOf(all: readonly ReadFeed[]): string | undefined {
  const servers = all.filter(isServer);
  for (const server of servers) {
    const [registration] = registrationsOf(server, all);
    if (registration) return `the API server calls ${nameOf(server)} for ${nameOf(registration)}`;
  }
  const service = all.find(({ feed }) => CLUSTER_SERVICES.includes(feed.kind));
  if (service && servers.length > 0) return `it provides ${nameOf(service)}`;
  for (const server of servers) {
    const sign = controllerSignOf(server, all);
    if (sign) return `${nameOf(server)} is a controller (${sign})`;
  }
  const daemon = all.find((feed) => runsPods(feed) && runsOnEveryNode(feed));
  return daemon && `${nameOf(daemon)} runs on its nodes`;
}

/** Only Jobs and Pods that go whole, which a second cluster would run a second time. */
export function isOnlyTasks(all: readonly ReadFeed[]): boolean {
  const workloads = all.filter(runsPods);
  return (
    workloads.length > 0 && workloads.every((one) => isTask(one) && countOf(one) === undefined)
  );
}
