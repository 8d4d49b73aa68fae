// What each feed means for where its application may go.
import { runsPods, type ReadFeed } from '../feeds.ts';
import { dataSignOf, opaqueSignOf, type DataSign } from './data.ts';
import { mostReplicasOf, peerSignOf } from './signs.ts';
import { controllerSignOf, isServer, mountersOf, registrationsOf, servicesOf } from './wiring.ts';

/** Why a feed keeps its application in one cluster. */
export interface Confinement {
  code: 'HoldsData' | 'MayHoldData' | 'HasPeers' | 'NotDivided';
  /** A clause that follows the feed's name. */
  why: string;
  /** False for a doubt, which gives way when the application serves its own cluster. */
  isCertain: boolean;
}

export interface Classification {
  feed: ReadFeed;
  /** Removing it from a cluster may destroy data. */
  holdsData: boolean;
  confinement?: Confinement;
}

function byData({ why, isCertain }: DataSign): Confinement {
  return { code: isCertain ? 'HoldsData' : 'MayHoldData', why, isCertain };
}

function byPeers(feed: ReadFeed, all: readonly ReadFeed[]): Confinement | undefined {
  const sign = peerSignOf(feed, all);
  if (sign && mostReplicasOf(feed, all) > 1)
    return { code: 'HasPeers', why: `has pods that are peers: ${sign}`, isCertain: true };
  const headless = isServer(feed) && servicesOf(feed, all).find(({ isHeadless }) => isHeadless);
  const doubt = sign ?? (headless && `it has the headless Service ${headless.name}`);
  if (!doubt) return undefined;
  // Treat a StatefulSet of one replica as a store, unless it is itself a controller or a webhook.
  const isStore =
    feed.feed.kind === 'StatefulSet' &&
    !controllerSignOf(feed, all) &&
    registrationsOf(feed, all).length === 0;
  return { code: 'HasPeers', why: `may have pods that are peers: ${doubt}`, isCertain: isStore };
}

/** Gives why a feed's count cannot be divided. A single replica needs no dividing. */
function byCount(feed: ReadFeed, all: readonly ReadFeed[]): Confinement | undefined {
  const { chart, reading } = feed;
  if (chart?.obstacle) {
    const hasSeveral = mostReplicasOf(feed, all) > 1;
    const chartObjects = chart.obstacle === 'objection';
    if (!hasSeveral && !chartObjects) return undefined;
    const why = `is not divided: ${reading?.division.message}`;
    return { code: 'NotDivided', why, isCertain: hasSeveral && chartObjects };
  }
  const why = opaqueSignOf(feed);
  if (!why) return undefined;
  const isKnownGroup =
    reading?.parser?.origin !== 'inference' && reading?.division.reason === 'KeptWhole';
  const isCertain = isKnownGroup && runsPods(feed) && mostReplicasOf(feed, all) > 1;
  return { code: 'NotDivided', why, isCertain };
}

/** Tells whether someone has said that a feed may be in several clusters. A claim follows those that mount it. */
function maySpread(feed: ReadFeed, all: readonly ReadFeed[]): boolean {
  const isAnnotated = ({ structure }: ReadFeed) =>
    structure?.divide === 'true' || structure?.divide === 'false';
  // A count that cannot be set would go whole to every cluster, which only "false" asks for.
  if (feed.chart?.obstacle) return feed.structure?.divide === 'false';
  if (isAnnotated(feed)) return true;
  const mounters = feed.feed.kind === 'PersistentVolumeClaim' ? mountersOf(feed, all) : [];
  return mounters.length > 0 && mounters.every(isAnnotated);
}

export function classify(feed: ReadFeed, all: readonly ReadFeed[]): Classification {
  const data = dataSignOf(feed, all);
  const holdsData = data !== undefined && (data.isCertain || feed.structure?.divide !== 'true');
  if (maySpread(feed, all)) return { feed, holdsData };
  if (data?.isCertain) return { feed, holdsData, confinement: byData(data) };
  const found = [byCount(feed, all), data && byData(data), byPeers(feed, all)];
  const confinements = found.filter((one) => one !== undefined);
  const confinement = confinements.find(({ isCertain }) => isCertain) ?? confinements[0];
  return { feed, holdsData, confinement };
}
