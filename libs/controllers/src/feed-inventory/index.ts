import {
  defineController,
  owned,
  type Controller,
  type EventReport,
} from '@stocktake/declarations';
import { ParserRegistry, type Parser } from '@stocktake/parsers';
import { FeedInventory } from '@stocktake/types';
import { countUninventoried } from './census.ts';
import { eventsFor, unparsableFeeds } from './events.ts';
import { FeedReader, type FeedOutcome } from './feed-reader.ts';
import { buildInventory } from './inventory.ts';
import { distinct, readSubscription, shareWish } from './read-subscription.ts';
import { buildLocalizations } from './shares/localizations.ts';
import { planShares, type FeedShares } from './shares/plan.ts';
import { createSources, type MirroredSubscription } from './sources.ts';
import { placementWarnings } from './warnings.ts';
import { createWatches } from './watches.ts';

export type { FeedOutcome } from './feed-reader.ts';
export { describeFeed, identityOfManifest, manifestLabels } from './identity.ts';
export { namespaceOfCluster, placeByWeight, unplaced, type Placement } from './placement.ts';
export { SHARE_ANNOTATION } from './shares/companions.ts';
export type { FeedShares } from './shares/plan.ts';
export type { MirroredSubscription } from './sources.ts';

export interface FeedInventoryOptions {
  /** Where the hub keeps Manifests. Default: `clusternet-reserved`. */
  reservedNamespace?: string;
  /** Plugins, which go before every other parser of their kinds. */
  parsers?: readonly Parser[];
  /** Divide a kind that no parser knows when its CRD has a scale subresource. */
  divideInferred?: boolean;
  /** The namespaces that are watched. Default: all. */
  namespaces?: readonly string[];
  /** Told how each feed was read, whether or not an inventory follows. */
  onRead?(subscription: MirroredSubscription, outcomes: FeedOutcome[]): void;
}

const UNSCHEDULED = { clusters: [], replicas: {} };

/** What follows from the feeds once they are placed as the Subscription says. */
export function assessPlacement(
  subscription: MirroredSubscription,
  outcomes: FeedOutcome[],
  namespaces?: readonly string[],
): { shares: FeedShares[]; warnings: EventReport[] } {
  const feeds = distinct(outcomes);
  const shares = planShares(
    feeds,
    subscription.placement ?? UNSCHEDULED,
    shareWish(subscription) === true,
  );
  return { shares, warnings: placementWarnings(subscription, feeds, { shares, namespaces }) };
}

/** Gives every Dividing Subscription the FeedInventory that Clusternet's scheduler waits for. */
export function feedInventoryController(
  options: FeedInventoryOptions = {},
): Controller<MirroredSubscription> {
  const { reservedNamespace = 'clusternet-reserved', parsers = [], divideInferred } = options;
  const sources = createSources(reservedNamespace, new ParserRegistry(parsers));

  return defineController({
    name: 'feed-inventory',
    for: sources.subscriptions,
    owns: [
      owned(FeedInventory, { exact: true, adopt: true }),
      owned(sources.localizations, { exact: true, anyNamespace: true }),
    ],
    watches: createWatches(sources),
    writeFailureReason: 'FeedInventoryNotSynced',
    start: countUninventoried,

    async reconcile(subscription, context) {
      const reader = new FeedReader(sources, context);
      const stored = context.get(FeedInventory, subscription.metadata);
      const outcomes = await readSubscription(subscription, reader, { stored, divideInferred });
      options.onRead?.(subscription, outcomes);
      // Whatever can mend a feed is watched, so there is nothing to retry.
      const error = unparsableFeeds(outcomes);
      if (error) throw error;

      const { shares, warnings } = assessPlacement(subscription, outcomes, options.namespaces);
      const { placement = UNSCHEDULED, metadata } = subscription;
      const bases = shares.some(({ fields }) => fields.length > 0)
        ? await context.find(sources.bases, 'subscription', metadata.uid ?? '')
        : [];
      return {
        children: [
          buildInventory(subscription, outcomes, await stored),
          ...buildLocalizations(shares, placement, bases),
        ],
        events: [...warnings, ...eventsFor(subscription, shares)],
      };
    },
  });
}
