// Where a hub keeps the objects of an application: as Manifests, which it does not run.
// Clusternet's shadow API takes them with a team's own rights. A hub without it, or a kind that it lacks, needs rights to the Manifests.
import { manifestLabels } from '@stocktake/controllers';
import {
  backoff,
  digest,
  isApiError,
  sleep,
  unlessNotFound,
  type KubeObject,
} from '@stocktake/core';
import {
  externalResource,
  Namespace,
  type ClusterClient,
  type Resource,
} from '@stocktake/declarations';
import { discover, targetOf, type KubeApi } from '@stocktake/kube';
import { Manifest, type Feed } from '@stocktake/types';
import type { Kinds } from './kinds.ts';
import { feedOf, isNamespace, normalized } from './objects.ts';

const SHADOW = { group: 'shadow', version: 'v1alpha1' };
/** The shadow API reads from a cache, and Clusternet edits a Manifest as soon as it is there. */
const MAX_TRIES = 8;

/** The way to the objects of one kind. */
interface Shelf {
  /** What a right to store such an object is about. */
  addressOf(object: KubeObject): { group: string; resource: string; namespace?: string };
  get(feed: Feed): Promise<KubeObject | undefined>;
  create(object: KubeObject): Promise<unknown>;
  replace(object: KubeObject, dryRun: boolean): Promise<unknown>;
  remove(feed: Feed): Promise<unknown>;
}

async function withRetries(write: () => Promise<unknown>): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return void (await write());
    } catch (error) {
      if (!isApiError(error, 404, 409) || tries === MAX_TRIES) throw error;
      await sleep(backoff(tries, 50, 2000));
    }
  }
}

class ShadowShelf implements Shelf {
  constructor(
    private readonly api: KubeApi,
    private readonly resource: Resource,
  ) {}

  addressOf({ metadata }: KubeObject) {
    return { group: SHADOW.group, resource: this.resource.plural, namespace: metadata.namespace };
  }

  get(feed: Feed) {
    // The shadow API serves a new kind only after a while.
    return unlessNotFound(this.api.get(this.resource, feed));
  }

  /** It stores what the API server's defaults make of the object, so the object itself is put there afterwards. It has no dry run. */
  async create(object: KubeObject) {
    const { resource } = this;
    await this.api.call(
      { resource, namespace: object.metadata.namespace },
      { method: 'POST', body: object },
    );
    if (!isNamespace(object)) await this.replace(object, false);
  }

  replace(object: KubeObject, dryRun: boolean) {
    const target = targetOf(this.resource, object.metadata);
    return withRetries(async () => {
      // It cannot patch an object that was stored without a uid.
      const { uid } = (await this.api.call(target, { method: 'GET' })).metadata;
      const body = { ...object, metadata: { ...object.metadata, uid } };
      await this.api.call(target, {
        method: 'PUT',
        body,
        query: { dryRun: dryRun ? 'All' : undefined },
      });
    });
  }

  remove(feed: Feed) {
    return unlessNotFound(this.api.call(targetOf(this.resource, feed), { method: 'DELETE' }));
  }
}

/** Gives an object as a Manifest, under the name that the shadow API would give it. */
export function manifestOf(object: KubeObject, { plural }: Resource, namespace: string): Manifest {
  const feed = feedOf(object);
  const usual = [plural, feed.namespace, feed.name].filter(Boolean).join('.');
  const isValid = /^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$/.test(usual);
  const name = isValid ? usual : `${plural}.${digest(feed)}`;
  const { apiVersion, kind } = Manifest;
  return {
    apiVersion,
    kind,
    metadata: { name, namespace, labels: manifestLabels(feed) },
    template: { ...object },
  };
}

class ManifestShelf implements Shelf {
  constructor(
    private readonly client: ClusterClient,
    private readonly resource: Resource,
    private readonly namespace: string,
  ) {}

  addressOf() {
    return { group: Manifest.group, resource: Manifest.plural, namespace: this.namespace };
  }

  async get(feed: Feed) {
    return (await this.#find(feed))?.template as KubeObject | undefined;
  }

  create(object: KubeObject) {
    return this.client(Manifest).create(manifestOf(object, this.resource, this.namespace));
  }

  async replace(object: KubeObject, dryRun: boolean) {
    const { metadata } = manifestOf(object, this.resource, this.namespace);
    const stored = await this.#find(feedOf(object));
    const labels = { ...stored?.metadata.labels, ...metadata.labels };
    const patch = [
      { op: 'add' as const, path: '/template', value: object },
      { op: 'add' as const, path: '/metadata/labels', value: labels },
    ];
    await this.client(Manifest).patch(stored?.metadata ?? metadata, patch, { dryRun });
  }

  async remove(feed: Feed) {
    const stored = await this.#find(feed);
    if (stored) await this.client(Manifest).delete(stored.metadata);
  }

  /** Gives the Manifest of an object, in whichever version. */
  async #find(feed: Feed): Promise<Manifest | undefined> {
    const labels = Object.entries(manifestLabels(feed)).filter(
      ([key, value]) => !key.endsWith('.version') && (value || key.endsWith('.group')),
    );
    const labelSelector = labels.map(([key, value]) => `${key}=${value}`).join();
    return (await this.client(Manifest).list({ namespace: this.namespace, labelSelector }))[0];
  }
}

export class FeedStore {
  readonly #shelves = new Map<string, Promise<Shelf>>();

  constructor(
    private readonly hub: { api: KubeApi; client: ClusterClient; kinds: Kinds },
    private readonly reservedNamespace: string,
  ) {}

  async get(feed: Feed): Promise<KubeObject | undefined> {
    const stored = await (await this.#shelfOf(feed)).get(feed);
    return stored && normalized(stored);
  }

  async create(object: KubeObject): Promise<void> {
    await (await this.#shelfOf(object)).create(object);
  }

  async replace(object: KubeObject, { dryRun = false } = {}): Promise<void> {
    // The shadow API would store a changed Namespace inside itself, and no cluster could then create it.
    const shelf = isNamespace(object)
      ? new ManifestShelf(this.hub.client, Namespace, this.reservedNamespace)
      : await this.#shelfOf(object);
    await shelf.replace(object, dryRun);
  }

  async remove(feed: Feed): Promise<void> {
    await (await this.#shelfOf(feed)).remove(feed);
  }

  async addressOf(object: KubeObject) {
    return (await this.#shelfOf(object)).addressOf(object);
  }

  /** Tells whether the hub checks an object of this kind as it creates it. It never checks a change. */
  async checksNew(object: KubeObject): Promise<boolean> {
    return (await this.#shelfOf(object)) instanceof ShadowShelf;
  }

  #shelfOf({ apiVersion, kind }: Pick<Feed, 'apiVersion' | 'kind'>): Promise<Shelf> {
    const key = `${apiVersion} ${kind}`;
    const shelf = this.#shelves.get(key) ?? this.#findShelf({ apiVersion, kind });
    this.#shelves.set(key, shelf);
    return shelf;
  }

  async #findShelf(type: Pick<Feed, 'apiVersion' | 'kind'>): Promise<Shelf> {
    const { api, client, kinds } = this.hub;
    const resource = await kinds.resourceOf(type);
    const apiVersion = `${SHADOW.group}/${SHADOW.version}`;
    const shadowed = await unlessNotFound(discover(api.transport, { apiVersion, kind: type.kind }));
    if (shadowed?.plural !== resource.plural || !(await kinds.served(type)))
      return new ManifestShelf(client, resource, this.reservedNamespace);
    const { kind, plural, scope } = resource;
    return new ShadowShelf(api, externalResource({ ...SHADOW, kind, plural, scope }));
  }
}
