import { feedKey, type Assignment, type Cluster } from '@stocktake/placement';
import type { FeedOutcome } from '../../application/feed-reader.ts';
import { findObject, objectsIn, type Delivered } from './delivered.ts';
import type { Unsent } from './delivery.ts';
import type { Comparison, Expected } from './expected.ts';

export interface UnsentSetting {
  cluster: Cluster;
  delivered: Delivered;
  present: Assignment;
  expected: Expected;
}

/** Gives the feeds that a cluster was last sent in another version than the hub holds. It fetches each. */
export async function findUnsent(
  feeds: readonly FeedOutcome[],
  { cluster, delivered, present, expected }: UnsentSetting,
): Promise<Unsent> {
  const objects = objectsIn(delivered);
  const position = present.clusters.indexOf(cluster.key);
  const compare = async (one: FeedOutcome): Promise<Comparison> => {
    if (one.isChart) return expected.compareRelease(one.feed, cluster, delivered);
    const sent = findObject(one.feed, objects);
    // An object that is missing altogether needs no comparing to be seen.
    if (!one.manifest || sent === undefined) return { isSame: true };
    return expected.compareObject(
      one,
      cluster,
      sent,
      present.replicas[feedKey(one.feed)]?.[position],
    );
  };
  const found = await Promise.all(
    feeds.map(async (one) => {
      const comparison = await compare(one);
      return comparison.isSame ? [] : [[feedKey(one.feed), comparison.remedy] as const];
    }),
  );
  return new Map(found.flat());
}
