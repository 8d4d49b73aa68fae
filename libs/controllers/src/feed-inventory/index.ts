import { ParserRegistry, type Parser } from '@stocktake/parsers';
import { defineController, owned, type Controller, type KubeObject } from '@stocktake/sdk';
import { FeedInventory } from '@stocktake/types';
import { eventsFor, unparsableFeeds } from './events.ts';
import { FeedReader, type FeedOutcome } from './feed-reader.ts';
import { buildInventory } from './inventory.ts';
import { createSources, type MirroredSubscription } from './sources.ts';
import { createWatches } from './watches.ts';

export type { FeedOutcome } from './feed-reader.ts';
export { describeFeed, identityOfManifest, manifestLabels } from './identity.ts';

export interface FeedInventoryOptions {
  /** Where the hub keeps Manifests. Default: `clusternet-reserved`. */
  reservedNamespace?: string;
  /** Plugins, which go before every other parser of their kinds. */
  parsers?: readonly Parser[];
  /** Told how each feed was read, whether or not an inventory follows. */
  onRead?(subscription: KubeObject, outcomes: FeedOutcome[]): void;
}

/** Gives every Dividing Subscription the FeedInventory that Clusternet's scheduler waits for. */
export function feedInventoryController(
  options: FeedInventoryOptions = {},
): Controller<MirroredSubscription> {
  const { reservedNamespace = 'clusternet-reserved', parsers = [] } = options;
  const sources = createSources(reservedNamespace, new ParserRegistry(parsers));

  return defineController({
    name: 'feed-inventory',
    for: sources.subscriptions,
    owns: [owned(FeedInventory, { exact: true, adopt: true })],
    watches: createWatches(sources),
    writeFailureReason: 'FeedInventoryNotSynced',

    async reconcile(subscription, context) {
      const reader = new FeedReader(sources, context);
      const [existing, outcomes] = await Promise.all([
        context.get(FeedInventory, subscription.metadata),
        Promise.all(subscription.feeds.map((feed) => reader.read(feed))),
      ]);
      options.onRead?.(subscription, outcomes);
      // Whatever can mend a feed is watched, so there is nothing to retry.
      const error = unparsableFeeds(outcomes);
      if (error) throw error;
      return {
        children: [buildInventory(subscription, outcomes, existing)],
        events: eventsFor(subscription, outcomes),
      };
    },
  });
}
