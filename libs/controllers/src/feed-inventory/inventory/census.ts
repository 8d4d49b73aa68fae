import { parseKey, sleep } from '@stocktake/core';
import { defineMetric, type Source, type StartContext } from '@stocktake/declarations';
import { FeedInventory } from '@stocktake/types';
import { needsInventory, type CachedSubscription } from '../sources/subscriptions.ts';

const EVERY_MS = 10_000;

const withoutInventory = defineMetric({
  type: 'gauge',
  name: 'stocktake_subscriptions_without_inventory',
  help: 'Dividing Subscriptions that the scheduler cannot place, for lack of a FeedInventory.',
});

/** Counts those that lack an inventory at two looks in a row, so that new ones on a busy hub do not count. */
export async function countUninventoried(
  context: StartContext,
  subscriptions: Source<CachedSubscription>,
): Promise<void> {
  const { signal, record } = context;
  let earlier = new Set<string>();
  record(withoutInventory, 0);
  for (await sleep(EVERY_MS, signal); !signal.aborted; await sleep(EVERY_MS, signal)) {
    const inventories = new Set(await context.keys(FeedInventory));
    const keys = (await context.keys(subscriptions)).filter((key) => !inventories.has(key));
    const found = await Promise.all(keys.map((key) => context.get(subscriptions, parseKey(key))));
    const lacking = keys.filter((_, at) => found[at] && needsInventory(found[at]));
    record(withoutInventory, lacking.filter((key) => earlier.has(key)).length);
    earlier = new Set(lacking);
  }
}
