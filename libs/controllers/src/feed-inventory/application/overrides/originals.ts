import { isApiError, matchesSelector, type KubeObject, type ObjectKey } from '@stocktake/core';
import type { Reader, Resource } from '@stocktake/declarations';
import { Globalization, Manifest, type Feed } from '@stocktake/types';
import { identityOfFeed, objectKey } from '../identity.ts';
import type { Sources } from '../../sources/index.ts';
import { summarize, type CachedManifest, type Summary } from '../../sources/manifests.ts';
import type { CachedGlobalization } from '../../sources/overrides.ts';
import type { CachedSubscription } from '../../sources/subscriptions.ts';
import { applyOverride } from './apply.ts';

/** Reads an object whole, from wherever it is stored. */
export type ReadStored = <T extends KubeObject>(
  resource: Resource<T, KubeObject>,
  key: ObjectKey,
) => Promise<T | undefined>;

/** The objects of one run as they are stored. They can hold secrets, so they stay in this process. */
export class Originals {
  /** By the Manifest's name, with Globalizations applied. */
  readonly #templates = new Map<string, unknown>();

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

  /** The Globalizations of a feed in the order that they apply, and those that reach only some of its clusters. */
  async globalizationsOf(
    feed: Feed,
  ): Promise<Record<'general' | 'partial', CachedGlobalization[]>> {
    const identity = identityOfFeed(feed);
    // Nothing of a Secret is read, so nothing that changes one matters.
    if (feed.kind === 'Secret') return { general: [], partial: [] };
    const found = await this.cache.find(this.sources.globalizations, 'feed', objectKey(identity));
    // One that names another version finds no Manifest, and is never applied.
    const all = found
      .filter((one) => one.identity.version === identity.version)
      .sort((a, b) => a.priority - b.priority);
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
    const cautions: string[] = [];
    if (general.length === 0) return { ...manifest, cautions };
    const { name } = manifest.metadata;
    const [original, ...stored] = await Promise.all([
      this.#fetch(name),
      ...general.map(({ metadata }) => this.readStored(Globalization, metadata)),
    ]);
    // It has just been deleted, and that brings another run.
    if (original === undefined) return { ...manifest, cautions };
    let template: unknown = original;
    for (const { metadata, spec } of stored.flatMap((one) => one ?? [])) {
      try {
        template = (spec.overrides ?? []).reduce(applyOverride, template);
      } catch {
        // The error could quote the override.
        cautions.push(
          `spec.overrides of Globalization ${metadata.name} cannot be applied, so it is read without them, and Clusternet delivers no change; correct the patch`,
        );
      }
    }
    this.#templates.set(name, template);
    return { ...summarize(template, manifest.identity, this.sources.registry), cautions };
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
