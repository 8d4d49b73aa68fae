// Reads kinds from a hub, once or for as long as a command runs.
import { setMaxListeners } from 'node:events';
import { formatKey, isApiError, messageOf, type KubeObject } from '@stocktake/core';
import { resourceName, type ListOptions, type Resource } from '@stocktake/declarations';
import { listPages, Reflector, type KubeApi } from '@stocktake/kube';

/** One kind in one namespace, and where its objects go. */
export interface Feeder {
  resource: Resource;
  options: ListOptions;
  /** A cluster without this kind is no hub. */
  isRequired?: boolean;
  put: (object: KubeObject) => void;
  remove: (key: string) => void;
}

function notAHub(resource: Resource): Error {
  return new Error(
    `the cluster has no ${resourceName(resource)}: point --kubeconfig at a Clusternet hub`,
  );
}

export class FollowedKinds {
  /** It grows with each change. */
  version = 0;
  /** By kind: why it is not being kept up to date. */
  readonly troubles = new Map<string, string>();
  /** The kinds that the caller may not list. They count as empty. */
  readonly forbidden = new Set<Resource>();

  /** @param signal Follow each kind until it is aborted. Without it, each is read once. */
  constructor(
    private readonly api: KubeApi,
    private readonly signal?: AbortSignal,
  ) {
    if (signal) setMaxListeners(0, signal);
  }

  /** Resolves once these have been read. */
  async add(feeders: readonly Feeder[]): Promise<void> {
    const { signal } = this;
    await Promise.all(feeders.map((one) => (signal ? this.#follow(one, signal) : this.#read(one))));
  }

  async #read({ resource, options, isRequired, put }: Feeder): Promise<void> {
    try {
      for await (const { items } of listPages(this.api, resource, options)) items.forEach(put);
    } catch (error) {
      if (isApiError(error, 403)) this.forbidden.add(resource);
      else if (!isApiError(error, 404)) throw error;
      else if (isRequired) throw notAHub(resource);
    }
  }

  #follow(feeder: Feeder, signal: AbortSignal): Promise<void> {
    const { resource, options, isRequired, put, remove } = feeder;
    const keys = new Set<string>();
    const drop = (key: string) => {
      if (!keys.delete(key)) return;
      remove(key);
      this.version++;
    };
    const keep = (object: KubeObject) => {
      keys.add(formatKey(object.metadata));
      put(object);
      this.version++;
    };
    return new Promise((resolve, reject) => {
      signal.addEventListener('abort', () => resolve());
      const retain = (exists: (key: string) => boolean) => {
        [...keys].filter((key) => !exists(key)).forEach(drop);
        return Promise.resolve(resolve());
      };
      new Reflector(this.api, resource, options, {
        mayBeForbidden: true,
        listed: (objects) => Promise.resolve(objects.forEach(keep)),
        changed: (events) =>
          Promise.resolve(
            events.forEach(({ type, object }) =>
              type === 'DELETED' ? drop(formatKey(object.metadata)) : keep(object),
            ),
          ),
        synced: (exists) => {
          this.forbidden.delete(resource);
          this.#noteTrouble(resource);
          return retain(exists);
        },
        missing: () => {
          if (isRequired && !this.forbidden.has(resource)) reject(notAHub(resource));
          return retain(() => false);
        },
        troubled: (error) => {
          if (isApiError(error, 403)) this.forbidden.add(resource);
          const isExpected = error === undefined || isApiError(error, 403);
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
}
