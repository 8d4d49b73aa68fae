import type { ReadOptions } from '@stocktake/parsers';
import type { FeedInventory } from '@stocktake/types';
import type { FeedOutcome, FeedReader } from './feed-reader.ts';
import { describeFeed, identityOfFeed, objectKey } from './identity.ts';
import { scales } from './shares/companions.ts';
import { companionCautions } from './shares/relations.ts';
import type { MirroredSubscription } from './sources.ts';

/** What the Subscription's annotation asks of its companions. Undefined if it says nothing clear. */
export function shareWish({ share }: MirroredSubscription): boolean | undefined {
  return share === 'true' || share === 'false' ? share === 'true' : undefined;
}

/** A feed may be listed twice, and still counts once. */
export function distinct(outcomes: readonly FeedOutcome[]): FeedOutcome[] {
  return [...new Map(outcomes.map((outcome) => [describeFeed(outcome.feed), outcome])).values()];
}

function autoscaleOf({ workload }: FeedOutcome, all: FeedOutcome[]): ReadOptions['autoscale'] {
  const holder = all.find(
    ({ companion, workload: home }) =>
      companion?.autoscaler && home && workload && scales(companion.autoscaler, home, workload),
  );
  return holder?.companion?.autoscaler?.countFor;
}

function dividedAt(
  { feed }: FeedOutcome,
  inventory: FeedInventory | undefined,
): string | undefined {
  const key = objectKey(identityOfFeed(feed));
  return inventory?.spec?.feeds?.find(
    (entry) => entry.desiredReplicas !== undefined && objectKey(identityOfFeed(entry)) === key,
  )?.replicaJsonPath;
}

/** Reads each feed in the light of the others, and of the inventory that is stored. */
export async function readSubscription(
  subscription: MirroredSubscription,
  reader: FeedReader,
  {
    stored,
    divideInferred,
  }: { stored: Promise<FeedInventory | undefined>; divideInferred?: boolean },
): Promise<FeedOutcome[]> {
  const wish = shareWish(subscription);
  const [inventory, found] = await Promise.all([
    stored,
    Promise.all(subscription.feeds.map((feed) => reader.find(feed))),
  ]);
  const scalers = wish ? found.filter(({ companion }) => companion?.autoscaler) : [];
  const outcomes = await Promise.all(
    found.map((outcome) =>
      reader.parse(outcome, {
        divideInferred,
        dividedAt: dividedAt(outcome, inventory),
        autoscale: autoscaleOf(outcome, scalers),
      }),
    ),
  );
  const feeds = distinct(outcomes);
  return outcomes.map((outcome) =>
    outcome.companion
      ? { ...outcome, cautions: [...outcome.cautions, ...companionCautions(outcome, feeds, wish)] }
      : outcome,
  );
}
