import type { KubeObject } from '@stocktake/core';
import {
  defineController,
  owned,
  Secret,
  type Controller,
  type Permission,
  type ReconcileContext,
  type ReconcileResult,
} from '@stocktake/declarations';
import { ParserRegistry, type Parser } from '@stocktake/parsers';
import {
  Description,
  FeedInventory,
  Globalization,
  HelmChart,
  ManagedCluster,
  Manifest,
  Socket,
  Subscription,
} from '@stocktake/types';
import { assessPlacement, type Assessment } from './assess.ts';
import { countUninventoried } from './census.ts';
import { ChartLibrary } from './charts/library.ts';
import { chartWarnings, eventsFor, unparsableFeeds } from './events.ts';
import type { FeedOutcome } from './feed-reader.ts';
import { buildInventory } from './inventory.ts';
import { localizationsForBases } from './localizations.ts';
import { countMissing } from './missing.ts';
import type { ReadStored } from './overrides/originals.ts';
import { readSubscription } from './read-subscription.ts';
import { schedule } from './scheduler/index.ts';
import { memoryAnnotations, readMemory } from './scheduler/memory.ts';
import { Predictors } from './scheduler/predictors.ts';
import { createSources, type Sources } from './sources/index.ts';
import {
  keepSubscription,
  needsInventory,
  type CachedSubscription,
} from './sources/subscriptions.ts';
import { createWatches } from './watches.ts';

export {
  applicationOf,
  assessPresent,
  assessDecision,
  assessPlacement,
  type Assessment,
} from './assess.ts';
export type { FeedOutcome } from './feed-reader.ts';
export { identityOfManifest, manifestLabels, SUBSCRIPTION_UID_LABEL } from './identity.ts';
export { deliveriesOf } from './scheduler/deliveries.ts';
export { clusters as managedClusters } from './sources/clusters.ts';
export { needsInventory, type CachedSubscription } from './sources/subscriptions.ts';

export interface FeedInventoryOptions {
  /** Where the hub keeps Manifests. Default: `clusternet-reserved`. */
  reservedNamespace?: string;
  /** Plugins, which go before every other parser of their kinds. */
  parsers?: readonly Parser[];
  /** Divide a kind that no parser knows when its CRD has a scale subresource. */
  divideInferred?: boolean;
  /** Fetch and render the HelmChart feeds of the Subscriptions that we schedule. */
  renderCharts?: boolean;
  /** The Helm program. Default: `helm`, on the PATH. */
  helm?: string;
  /** By a HelmChart's name: a folder or an archive to render in its place. */
  localCharts?: ReadonlyMap<string, string>;
  /** A person waits at a terminal: a render is waited for, and Helm's own errors are given. */
  isInteractive?: boolean;
  /** The namespaces that are watched. Default: all. */
  namespaces?: readonly string[];
  /** Stands in for the API server. Feeds are then read, and nothing is scheduled. */
  readOffline?: ReadStored;
  /** Told how each feed was read, whether or not an inventory follows. */
  onRead?(subscription: CachedSubscription, outcomes: FeedOutcome[]): void;
  /** Told what follows from a Subscription's placement. */
  onAssessed?(assessment: Assessment): void;
}

function permissionsOf({ reservedNamespace }: Sources, renderCharts = false): Permission[] {
  const forCharts = [HelmChart, Secret].map((resource): Permission => ({
    resource,
    verbs: ['get'],
  }));
  return [
    ...(renderCharts ? forCharts : []),
    { resource: Manifest, verbs: ['get'], namespace: reservedNamespace },
    { resource: Globalization, verbs: ['get'] },
    { resource: Subscription, subresource: 'status', verbs: ['patch'] },
    { resource: ManagedCluster, verbs: ['get'] },
    { resource: Description, verbs: ['list'] },
    { resource: Socket, subresource: 'proxy', verbs: ['create'] },
  ];
}

function soonest(outcomes: FeedOutcome[], otherMs = Infinity): number | undefined {
  const wait = Math.min(otherMs, ...outcomes.map(({ rereadInMs = Infinity }) => rereadInMs));
  return Number.isFinite(wait) ? wait : undefined;
}

/** The shares that go with what another scheduler decided. */
async function sharesUnderClusternet(
  { metadata, ourStatus }: CachedSubscription,
  assessment: Assessment | undefined,
  sources: Sources,
  context: ReconcileContext,
): Promise<KubeObject[]> {
  // It has only just left our scheduler, whose shares hold until the other has made its own.
  if (ourStatus) return context.children(sources.localizations);
  if (!assessment?.shares.some(({ fields }) => fields.length > 0)) return [];
  const bases = await context.find(sources.bases, 'subscription', metadata.uid ?? '');
  return localizationsForBases(assessment.shares, assessment.placement, bases);
}

/**
 * Gives every Dividing Subscription the FeedInventory that Clusternet's scheduler waits for, and
 * is the scheduler of those that name Stocktake.
 */
export function feedInventoryController(
  options: FeedInventoryOptions = {},
): Controller<CachedSubscription> {
  const { reservedNamespace = 'clusternet-reserved', parsers = [], namespaces = [] } = options;
  const { divideInferred, readOffline } = options;
  const sources = createSources(reservedNamespace, new ParserRegistry(parsers));
  const predictors = new Predictors();
  const { renderCharts = false, localCharts: local, helm, isInteractive } = options;
  const charts =
    renderCharts || local
      ? { library: new ChartLibrary(helm), mayFetch: renderCharts, local, isInteractive }
      : undefined;

  async function read(subscription: CachedSubscription, context: ReconcileContext) {
    const stored = context.get(FeedInventory, subscription.metadata);
    const readStored: ReadStored =
      readOffline ?? ((resource, key) => context.client(resource).get(key));
    const setting = { sources, context, readStored, stored, divideInferred, charts };
    const outcomes = await readSubscription(subscription, {
      ...setting,
      quotesAll: Boolean(readOffline),
    });
    options.onRead?.(subscription, outcomes);
    // Whatever can mend any other feed is watched, so there is nothing to retry.
    const isBeyondRetry = outcomes.some(({ problem, rereadInMs }) => problem && !rereadInMs);
    const error = isBeyondRetry ? unparsableFeeds(outcomes) : undefined;
    if (error) throw error;
    return { outcomes, inventory: await stored };
  }

  /** All stays as it is while a chart is not rendered. */
  async function awaitCharts(
    outcomes: FeedOutcome[],
    context: ReconcileContext,
  ): Promise<ReconcileResult> {
    const children = await Promise.all([
      context.children(FeedInventory),
      context.children(sources.localizations),
    ]);
    return {
      children: children.flat(),
      events: chartWarnings(outcomes),
      requeueAfterMs: soonest(outcomes),
    };
  }

  async function inventoryOnly(
    subscription: CachedSubscription,
    context: ReconcileContext,
  ): Promise<ReconcileResult> {
    const { outcomes, inventory } = await read(subscription, context);
    if (outcomes.some(({ problem }) => problem)) return awaitCharts(outcomes, context);
    const assessment = assessPlacement(subscription, outcomes, namespaces);
    options.onAssessed?.(assessment);
    const memory = subscription.ourStatus ? readMemory(inventory) : {};
    return {
      children: [
        buildInventory(subscription, outcomes, inventory, memoryAnnotations(memory, inventory)),
        ...(await sharesUnderClusternet(subscription, assessment, sources, context)),
      ],
      events: [...assessment.warnings, ...eventsFor(subscription, assessment.shares)],
    };
  }

  /** The cache can be behind the last binding, and a decision from an old one could move data. */
  async function scheduleLive(
    { metadata }: CachedSubscription,
    context: ReconcileContext,
  ): Promise<ReconcileResult> {
    const live = await context.client(Subscription).get(metadata);
    if (!live || live.metadata.uid !== metadata.uid || live.metadata.deletionTimestamp) return {};
    const subscription = { ...keepSubscription(live), metadata: live.metadata };
    const { policy } = subscription;
    if (!policy) return {};
    const { outcomes, inventory } = await read(subscription, context);
    if (outcomes.some(({ problem }) => problem)) return awaitCharts(outcomes, context);
    const { result, assessment } = await schedule(
      { live, subscription, policy, outcomes },
      { sources, context, namespaces, predictors, inventory },
    );
    options.onAssessed?.(assessment);
    return { ...result, requeueAfterMs: soonest(outcomes, result.requeueAfterMs) };
  }

  return defineController({
    name: 'feed-inventory',
    for: sources.subscriptions,
    owns: [
      owned(FeedInventory, { exact: true, adopt: true }),
      owned(sources.localizations, { exact: true, anyNamespace: true }),
    ],
    watches: createWatches(sources, charts !== undefined),
    permissions: permissionsOf(sources, renderCharts).map((it) => ({ ...it, usedBy: 'reconcile' })),
    writeFailureReason: 'FeedInventoryNotSynced',
    async start(context) {
      await Promise.all([
        countUninventoried(context, sources.subscriptions),
        countMissing(context, sources),
      ]);
    },

    async reconcile(subscription, context) {
      if (subscription.policy && !readOffline) return scheduleLive(subscription, context);
      if (needsInventory(subscription)) return inventoryOnly(subscription, context);
      // As with Clusternet's controller, an inventory stays behind.
      const shares = await sharesUnderClusternet(subscription, undefined, sources, context);
      return { children: [...(await context.children(FeedInventory)), ...shares] };
    },
  });
}
