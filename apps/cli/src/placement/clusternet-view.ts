// Subscriptions under Clusternet's scheduler have no Placement, so their reports are worked out
// here, from all that the controller would read.
import {
  assessPlacement,
  createLoader,
  describeAssessment,
  Expected,
  feedInventoryController,
  findUnsent,
  groupDelivered,
  loadApplication,
  lostClustersOf,
  namespaceOfCluster,
  readDelivery,
  SUBSCRIPTION_UID_LABEL,
  type Assessment,
  type CachedSubscription,
  type FeedOutcome,
  type Loader,
  type LoaderOptions,
} from '@stocktake/controllers';
import { digest, formatKey, IndexedStore, parseKey, type KubeObject } from '@stocktake/core';
import {
  resourceName,
  type ClusterClient,
  type Controller,
  type Resource,
  type Source,
} from '@stocktake/declarations';
import { listed, observe, type Sighting } from '@stocktake/placement';
import {
  describeObject,
  MemoryCache,
  planReconcile,
  sourcesOf,
  TRACKED_INDEX,
  watchedNamespaces,
  type Plan,
} from '@stocktake/planner';
import { Description, HelmRelease, Placement, type Localization } from '@stocktake/types';
import { readerOf } from '../cache-reader.ts';
import type { Feeder, FollowedKinds } from './followed-kinds.ts';
import { reportOf, unreadReport, withObservation, type LiveReport } from './report.ts';

/** `--namespace` picks Subscriptions here. The clusters have namespaces of their own, and charts may. */
const IN_ANY_NAMESPACE = ['Base', 'Localization', 'ManagedCluster', 'HelmChart'];

interface Assessed {
  outcomes: FeedOutcome[];
  assessment: Assessment;
  /** Where the hub is not yet as it should be. */
  lags: string[];
}

function unwritten({ applies, deletes }: Plan): string[] {
  return [
    ...applies.map(
      ({ wanted, live }) => `${describeObject(wanted)} is ${live ? 'out of date' : 'missing'}`,
    ),
    ...deletes.map(({ live }) => `${describeObject(live)} is no longer wanted`),
  ].map((fact) => `${fact} on the hub; if that lasts, see "stocktake status".`);
}

function withProblemAsCaution(outcome: FeedOutcome): FeedOutcome {
  const { problem, cautions } = outcome;
  return problem ? { ...outcome, cautions: [problem.message, ...cautions] } : outcome;
}

export class ClusternetView {
  readonly #controller: Controller<CachedSubscription>;
  readonly #loader: Loader;
  readonly #cache: MemoryCache;
  /** Descriptions and HelmReleases. */
  readonly #delivered = new IndexedStore<KubeObject>();
  /** By Subscription. It is emptied by any change that can alter one. */
  readonly #assessed = new Map<string, Assessed>();

  constructor(
    private readonly kinds: FollowedKinds,
    private readonly client: ClusterClient,
    options: LoaderOptions,
  ) {
    this.#controller = feedInventoryController(options);
    this.#loader = createLoader(options);
    this.#cache = new MemoryCache(this.#controller);
  }

  async load(namespaces: readonly string[]): Promise<void> {
    const sources = sourcesOf(this.#controller).filter(({ resource }) => resource !== Placement);
    const cached = sources.flatMap((source) =>
      watchedNamespaces(
        source,
        IN_ANY_NAMESPACE.includes(source.resource.kind) ? [] : namespaces,
      ).map((namespace) => this.#toCache(source, namespace)),
    );
    await this.kinds.add([
      ...cached,
      this.#toDelivered(Description),
      this.#toDelivered(HelmRelease),
    ]);
  }

  /** @param checksVersions Also fetch each feed, to see that what was sent is what the hub holds. */
  async report(subscription: CachedSubscription, checksVersions: boolean): Promise<LiveReport> {
    const forbidden = [...this.kinds.forbidden].filter((resource) => resource !== Placement);
    const refusal = `Clusternet's scheduler places it, so it has no Placement, and you are forbidden to list ${listed(forbidden.map(resourceName))}; ask for that, or set spec.schedulerName to stocktake.`;
    if (forbidden.some(({ kind }) => kind === 'Manifest'))
      return unreadReport(subscription, refusal);

    const { outcomes, assessment, lags } = await this.#assess(subscription);
    const report = reportOf(subscription.metadata, describeAssessment(assessment));
    const sightings = await this.#sightings(subscription, outcomes, checksVersions);
    const isUnbound = sightings.length === 0 && assessment.warnings.length + lags.length > 0;
    const observation = observe(
      assessment.shares,
      sightings,
      isUnbound || report.feeds.some(({ missing }) => missing > 0),
    );
    // What runs may be well, and yet not be what is wanted.
    const isUnsure = lags.length > 0 || outcomes.some(({ problem }) => problem);
    const isBlind = forbidden.some(
      ({ kind }) => kind === 'Description' || kind === 'ManagedCluster',
    );
    const why = isBlind
      ? 'cannot be seen with your rights'
      : 'cannot be judged while a feed is unread';
    const health = observation.health.map((one) =>
      isBlind || (one.state === 'ready' && outcomes.some(({ problem }) => problem))
        ? { cluster: one.cluster, state: 'unknown' as const, why }
        : one,
    );
    const state =
      isBlind || (isUnsure && observation.state === 'ready') ? 'unknown' : observation.state;
    const warnings = [...report.warnings, ...lags, ...(isBlind ? [refusal] : [])];
    return {
      ...withObservation(
        { ...report, warnings },
        { ...observation, state, health },
        await this.#lost(subscription),
      ),
      isStalled: observation.health.some(({ outlook }) => outlook === 'Failed'),
    };
  }

  async #assess(subscription: CachedSubscription): Promise<Assessed> {
    const key = `${subscription.metadata.uid} ${digest({ ...subscription, metadata: undefined })}`;
    const known = this.#assessed.get(key);
    if (known) return known;
    const { client } = this;
    const outcomes = await loadApplication(subscription, {
      ...this.#loader,
      context: readerOf(this.#cache),
      readStored: (resource, name) => client(resource).get(name),
    });
    const plan = await planReconcile(this.#controller, subscription, {
      cache: this.#cache,
      client,
    });
    const assessed = {
      outcomes,
      assessment: assessPlacement(subscription, outcomes.map(withProblemAsCaution)),
      lags: [
        ...(subscription.placement ? [] : ['Clusternet has not scheduled it yet.']),
        ...unwritten(plan),
      ],
    };
    this.#assessed.set(key, assessed);
    return assessed;
  }

  async #sightings(
    subscription: CachedSubscription,
    outcomes: FeedOutcome[],
    checksVersions: boolean,
  ) {
    const { sources } = this.#loader;
    const { metadata, placement: present } = subscription;
    if (!present) return [];
    const all = groupDelivered(this.#delivered.find('subscription', metadata.uid ?? ''));
    const context = { ...readerOf(this.#cache), client: this.client };
    const shares = (await this.#cache.find(
      sources.localizations as Source,
      TRACKED_INDEX,
      formatKey(metadata),
    )) as Localization[];
    const expected = new Expected(sources, context, shares);
    return Promise.all(
      present.clusters.map(async (key): Promise<Sighting> => {
        const cluster = (await this.#cache.get(sources.clusters, parseKey(key)))?.cluster;
        const delivered = all.get(namespaceOfCluster(key));
        const sighting = { cluster: key, isDeleted: !cluster, isLost: cluster?.lost !== undefined };
        if (!cluster || !delivered?.descriptions.length) return sighting;
        const unsent = checksVersions
          ? await findUnsent(outcomes, { cluster, delivered, present, expected })
          : undefined;
        return { ...sighting, delivery: readDelivery(outcomes, delivered, unsent).delivery };
      }),
    );
  }

  async #lost({ placement, selectors }: CachedSubscription): Promise<string[]> {
    const clusters = (await this.#cache.list(this.#loader.sources.clusters)).map(
      ({ cluster }) => cluster,
    );
    return lostClustersOf(clusters, selectors, placement?.clusters);
  }

  #toCache(source: Source, namespace: string | undefined): Feeder {
    const { resource, labelSelector, optional } = source;
    // Heartbeats and counts of pods change objects all the time, and change no assessment.
    const digests = new Map<string, string>();
    const remove = (key: string) => {
      this.#cache.remove(source, parseKey(key));
      if (digests.delete(key)) this.#assessed.clear();
    };
    const put = (object: KubeObject) => {
      const key = formatKey(object.metadata);
      const [kept] = this.#cache.add(source, [object]);
      if (!kept) return remove(key);
      const seen = digest({ ...kept, metadata: { ...kept.metadata, resourceVersion: '' } });
      if (digests.get(key) !== seen) this.#assessed.clear();
      digests.set(key, seen);
    };
    return { resource, options: { namespace, labelSelector }, isRequired: !optional, put, remove };
  }

  #toDelivered(resource: Resource): Feeder {
    return {
      resource,
      options: { labelSelector: SUBSCRIPTION_UID_LABEL },
      put: (object) => {
        const uid = object.metadata.labels?.[SUBSCRIPTION_UID_LABEL] ?? '';
        this.#delivered.set(`${resource.kind} ${formatKey(object.metadata)}`, object, [
          ['subscription', uid],
        ]);
      },
      remove: (key) => void this.#delivered.delete(`${resource.kind} ${key}`),
    };
  }
}
