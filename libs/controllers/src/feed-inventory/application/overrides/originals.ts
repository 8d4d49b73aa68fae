import { isApiError, matchesSelector, type KubeObject, type ObjectKey } from '@stocktake/core';
import type { Reader, Resource } from '@stocktake/declarations';
import { describeFeed, recordAt, textAt } from '@stocktake/placement';
import { Globalization, Manifest, type Feed, type HelmChart } from '@stocktake/types';
import type { Sources } from '../../sources/index.ts';
import { summarize, type CachedManifest, type Summary } from '../../sources/manifests.ts';
import type { CachedGlobalization } from '../../sources/overrides.ts';
import type { CachedSubscription } from '../../sources/subscriptions.ts';
import { applyToChart, applyToObject } from './apply.ts';
import { findOverriding } from './find.ts';
import { globalize } from './globalize.ts';

/** Reads an object whole, from wherever it is stored. */
export type ReadStored = <T extends KubeObject>(
  resource: Resource<T, KubeObject>,
  key: ObjectKey,
) => Promise<T | undefined>;

/** A HelmChart as every cluster gets it. */
export interface GlobalizedChart {
  spec: Record<string, unknown>;
  values: unknown;
  /** The HelmChart's name, unless an override changes that. */
  releaseName: string;
  /** Those that were applied, in order. */
  globalizations: Globalization[];
}

/** The objects of one reconcile as they are stored. They can hold secrets, so they stay in this process. */
export class Originals {
  /** By the Manifest's name, with Globalizations applied. */
  readonly #templates = new Map<string, unknown>();
  readonly #chartCautions = new Map<string, string[]>();

  constructor(
    private readonly sources: Sources,
    private readonly cache: Reader,
    private readonly subscription: CachedSubscription,
    private readonly readStored: ReadStored,
  ) {}

  /** Undefined under RBAC that predates this read. */
  async templateOf(manifest: string): Promise<unknown> {
    try {
      return this.#templates.get(manifest) ?? (await this.#fetch(manifest));
    } catch (error) {
      if (isApiError(error, 403)) return undefined;
      throw error;
    }
  }

  /** Gives the Globalizations that reach all of a feed's clusters, and those that reach only some. */
  async globalizationsOf(
    feed: Feed,
  ): Promise<Record<'general' | 'partial', CachedGlobalization[]>> {
    // Nothing of a Secret is read, so nothing that changes one matters.
    if (feed.kind === 'Secret') return { general: [], partial: [] };
    const all = await findOverriding(
      feed,
      (key) => this.cache.find(this.sources.globalizations, 'feed', key),
      ({ identity }) => identity,
    );
    const labelSets = all.some(({ selector }) => selector.length > 0)
      ? await this.#clusterLabels()
      : [];
    const reached = ({ selector }: CachedGlobalization) =>
      labelSets.filter((labels) => matchesSelector(selector, labels)).length;
    const general = all.filter(
      (one) =>
        one.selector.length === 0 || (labelSets.length > 0 && reached(one) === labelSets.length),
    );
    const partial = all.filter(
      (one) => !general.includes(one) && (labelSets.length === 0 || reached(one) > 0),
    );
    return { general, partial };
  }

  /** The object as every cluster gets it. */
  async globalized(
    feed: Feed,
    manifest: CachedManifest,
  ): Promise<Summary & { cautions: string[] }> {
    const { general } = await this.globalizationsOf(feed);
    if (general.length === 0) return { ...manifest, cautions: [] };
    const { name } = manifest.metadata;
    const [original, stored] = await Promise.all([this.#fetch(name), this.#readWhole(general)]);
    // It has just been deleted, and that brings another reconcile.
    if (original === undefined) return { ...manifest, cautions: [] };
    const { result, refused, cautions } = globalize(stored, (overrides) =>
      applyToObject(original, overrides),
    );
    const refusals = refused.map(
      ({ metadata }) =>
        `spec.overrides of Globalization ${metadata.name} cannot be applied, so it is read without them, and Clusternet delivers no change; correct the patch`,
    );
    this.#templates.set(name, result);
    return {
      ...summarize(result, manifest.identity, this.sources.registry),
      cautions: [...refusals, ...cautions],
    };
  }

  /** Gives the HelmChart and its values as every cluster gets them, or the fault in a Globalization. */
  async globalizedChart(feed: Feed, stored: HelmChart): Promise<GlobalizedChart | string> {
    const { general } = await this.globalizationsOf(feed);
    const { result, applied, refused, cautions } = globalize(
      await this.#readWhole(general),
      (overrides) => applyToChart(stored, overrides),
    );
    if (refused[0])
      return `spec.overrides of Globalization ${refused[0].metadata.name} cannot be applied; correct them`;
    this.#chartCautions.set(describeFeed(feed), cautions);
    return {
      spec: recordAt(result.chart, 'spec'),
      values: result.values,
      releaseName: textAt(result.chart, 'metadata', 'name') ?? feed.name,
      globalizations: applied,
    };
  }

  /** Gives the cautions about a chart's Globalizations, once `globalizedChart` has applied them. */
  chartCautionsOf(feed: Feed): string[] {
    return this.#chartCautions.get(describeFeed(feed)) ?? [];
  }

  async #readWhole(cached: readonly CachedGlobalization[]): Promise<Globalization[]> {
    const found = await Promise.all(
      cached.map(({ metadata }) => this.readStored(Globalization, metadata)),
    );
    return found.flatMap((one) => one ?? []);
  }

  async #fetch(name: string): Promise<unknown> {
    const namespace = this.sources.reservedNamespace;
    return (await this.readStored(Manifest, { namespace, name }))?.template;
  }

  async #clusterLabels(): Promise<Record<string, string>[]> {
    const { selectors } = this.subscription;
    return (await this.cache.list(this.sources.clusters))
      .map(({ cluster }) => cluster.labels)
      .filter((labels) => selectors.some((selector) => matchesSelector(selector, labels)));
  }
}
