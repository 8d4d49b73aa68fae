// The inventory: one reconcile of a Subscription that another scheduler places.
import type { KubeObject } from '@stocktake/core';
import type { ReconcileContext, ReconcileResult } from '@stocktake/declarations';
import { FeedInventory } from '@stocktake/types';
import { loadApplication, type Loader } from '../application/load.ts';
import { eventsFor, unparsableFeeds } from '../events.ts';
import { localizationsForBases } from '../localizations.ts';
import { legacyAnnotationsOf } from '../scheduler/placement/legacy-state.ts';
import { needsInventory, type CachedSubscription } from '../sources/subscriptions.ts';
import { assessPlacement, type Assessment } from './assess.ts';
import { buildInventory } from './build.ts';

export interface InventorySetting extends Loader {
  /** The namespaces that are watched. Empty for all. */
  namespaces: readonly string[];
}

/** Gives the shares that go with what the other scheduler decided. */
async function sharesOf(
  { metadata, ourStatus }: CachedSubscription,
  assessment: Assessment | undefined,
  { sources }: InventorySetting,
  context: ReconcileContext,
): Promise<KubeObject[]> {
  // It has only just left our scheduler, whose shares hold until the other has made its own.
  if (ourStatus) return context.children(sources.localizations);
  if (!assessment?.shares.some(({ fields }) => fields.length > 0)) return [];
  const bases = await context.find(sources.bases, 'subscription', metadata.uid ?? '');
  return localizationsForBases(assessment.shares, assessment.placement, bases);
}

export async function takeInventory(
  subscription: CachedSubscription,
  setting: InventorySetting,
  context: ReconcileContext,
): Promise<ReconcileResult> {
  if (!needsInventory(subscription)) {
    // As with Clusternet's controller, an inventory stays behind.
    const shares = await sharesOf(subscription, undefined, setting, context);
    return { children: [...(await context.children(FeedInventory)), ...shares] };
  }
  const [outcomes, inventory] = await Promise.all([
    loadApplication(subscription, {
      ...setting,
      context,
      readStored: (kind, key) => context.client(kind).get(key),
    }),
    context.get(FeedInventory, subscription.metadata),
  ]);
  const error = unparsableFeeds(outcomes);
  if (error) throw error;
  const assessment = assessPlacement(subscription, outcomes, setting.namespaces);
  return {
    children: [
      buildInventory(subscription, outcomes, inventory, legacyAnnotationsOf(inventory)),
      ...(await sharesOf(subscription, assessment, setting, context)),
    ],
    events: [...assessment.warnings, ...eventsFor(subscription, assessment.shares)],
  };
}
