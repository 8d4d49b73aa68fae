import { setMaxListeners } from 'node:events';
import { SUBSCRIPTION_UID_LABEL } from '@stocktake/controllers';
import {
  digest,
  formatKey,
  IndexedStore,
  isApiError,
  messageOf,
  parseKey,
  type KubeObject,
} from '@stocktake/core';
import {
  resourceName,
  type Controller,
  type ListOptions,
  type Resource,
  type Source,
} from '@stocktake/declarations';
import { listPages, Reflector, type KubeApi } from '@stocktake/kube';
import { MemoryCache, sourcesOf, watchedNamespaces } from '@stocktake/planner';
import { Description } from '@stocktake/types';

/** `--namespace` picks Subscriptions here. The clusters have namespaces of their own, and charts may. */
const IN_ANY_NAMESPACE = ['Base', 'Localization', 'ManagedCluster', 'HelmChart'];

/** One kind in one namespace, and where its objects go. */
interface Feeder {
  resource: Resource;
  options: ListOptions;
  optional?: Source['optional'];
  put: (object: KubeObject) => void;
  remove: (key: string) => void;
}

/** A hub as the caller's kubeconfig shows it: what the controller caches, and the Descriptions. */
export class HubView {
  readonly cache: MemoryCache;
  /** It grows with each change that can alter a placement. */
  plansVersion = 0;
  /** And this with any change. */
  version = 0;
  /** By kind: why it is not being kept up to date. */
  readonly troubles = new Map<string, string>();
  readonly #descriptions = new IndexedStore<Description>();
  readonly #feeders: Feeder[];

  constructor(
    private readonly api: KubeApi,
    controller: Controller,
    namespaces: readonly string[] = [],
  ) {
    this.cache = new MemoryCache(controller);
    const cached = sourcesOf(controller).flatMap((source) =>
      watchedNamespaces(
        source,
        IN_ANY_NAMESPACE.includes(source.resource.kind) ? [] : namespaces,
      ).map((namespace) => this.#toCache(source, namespace)),
    );
    this.#feeders = [...cached, this.#toDescriptions()];
  }

  descriptionsOf(subscriptionUid = ''): Description[] {
    return this.#descriptions.find('subscription', subscriptionUid);
  }

  /** Reads the hub once. */
  async load(): Promise<void> {
    for (const { resource, options, optional, put } of this.#feeders) {
      try {
        for await (const { items } of listPages(this.api, resource, options)) items.forEach(put);
      } catch (error) {
        const isRefused = optional === 'even-if-forbidden' && isApiError(error, 403);
        if (!isRefused && !isApiError(error, 404)) throw error;
        if (!optional) throw notAHub(resource);
      }
    }
  }

  /** Resolves once the hub has been read, and follows it until `signal` is aborted. */
  async follow(signal: AbortSignal): Promise<void> {
    setMaxListeners(0, signal);
    await Promise.all(this.#feeders.map((feeder) => this.#follow(feeder, signal)));
  }

  #follow(
    { resource, options, optional, put, remove }: Feeder,
    signal: AbortSignal,
  ): Promise<void> {
    const keys = new Set<string>();
    const drop = (key: string) => keys.delete(key) && remove(key);
    const keep = (object: KubeObject) => {
      keys.add(formatKey(object.metadata));
      put(object);
    };
    const mayBeForbidden = optional === 'even-if-forbidden';
    return new Promise((resolve, reject) => {
      signal.addEventListener('abort', () => resolve());
      const retain = (exists: (key: string) => boolean) => {
        [...keys].filter((key) => !exists(key)).forEach(drop);
        return Promise.resolve(resolve());
      };
      new Reflector(this.api, resource, options, {
        mayBeForbidden,
        listed: (objects) => Promise.resolve(objects.forEach(keep)),
        changed: (events) =>
          Promise.resolve(
            events.forEach(({ type, object }) =>
              type === 'DELETED' ? drop(formatKey(object.metadata)) : keep(object),
            ),
          ),
        synced: (exists) => {
          this.#noteTrouble(resource);
          return retain(exists);
        },
        missing: () => {
          if (!optional) reject(notAHub(resource));
          return retain(() => false);
        },
        troubled: (error) => {
          const isExpected = error === undefined || (mayBeForbidden && isApiError(error, 403));
          this.#noteTrouble(resource, isExpected ? undefined : messageOf(error));
          // This ends only a first read. Later the last view stands, and is marked as old.
          if (!isExpected)
            reject(new Error(`cannot read ${resourceName(resource)}: ${messageOf(error)}`));
        },
      })
        .run(signal)
        .catch(reject);
    });
  }

  #noteTrouble({ kind }: Resource, message?: string): void {
    if (this.troubles.get(kind) !== message) this.version++;
    if (message) this.troubles.set(kind, message);
    else this.troubles.delete(kind);
  }

  #toCache(source: Source, namespace: string | undefined): Feeder {
    const { resource, labelSelector, optional } = source;
    // Heartbeats and counts of pods change objects all the time, and change no placement.
    const digests = new Map<string, string>();
    const remove = (key: string) => {
      this.cache.remove(source, parseKey(key));
      if (digests.delete(key)) this.#notePlansChanged();
    };
    const put = (object: KubeObject) => {
      const key = formatKey(object.metadata);
      const [kept] = this.cache.add(source, [object]);
      if (!kept) return remove(key);
      const seen = digest({ ...kept, metadata: { ...kept.metadata, resourceVersion: '' } });
      if (digests.get(key) !== seen) this.#notePlansChanged();
      digests.set(key, seen);
    };
    return { resource, options: { namespace, labelSelector }, optional, put, remove };
  }

  #notePlansChanged(): void {
    this.plansVersion++;
    this.version++;
  }

  #toDescriptions(): Feeder {
    return {
      resource: Description,
      options: { labelSelector: SUBSCRIPTION_UID_LABEL },
      optional: 'even-if-forbidden',
      put: (object) => {
        const uid = object.metadata.labels?.[SUBSCRIPTION_UID_LABEL] ?? '';
        // The spec holds every object whole, Secrets too.
        const kept = { ...(object as Description), spec: {} };
        this.#descriptions.set(formatKey(object.metadata), kept, [['subscription', uid]]);
        this.version++;
      },
      remove: (key) => {
        this.#descriptions.delete(key);
        this.version++;
      },
    };
  }
}

function notAHub(resource: Resource): Error {
  return new Error(
    `the cluster has no ${resourceName(resource)}: point --kubeconfig at a Clusternet hub`,
  );
}
