import { formatKey, IndexedStore, type KubeObject, type ObjectKey } from '@stocktake/core';
import {
  resourceName,
  type Controller,
  type Readable,
  type Reader,
  type Resource,
  type Source,
} from '@stocktake/declarations';
import { projectorFor } from './projection.ts';
import { declaredResource, sourcesOf } from './sources.ts';

/** The key under which a kind stores an object: cluster-scoped kinds ignore the namespace. */
export function storageKey(resource: Resource, key: ObjectKey): string {
  return resource.scope === 'Cluster' ? key.name : formatKey(key);
}

/** A controller's mirror, filled from plain objects and trimmed as the watcher would trim them. */
export class MemoryMirror implements Reader {
  readonly #controller: Controller;
  readonly #stores = new Map<string, IndexedStore<KubeObject>>();

  /** Objects of kinds that the controller does not mirror are ignored. */
  constructor(controller: Controller, objects: readonly KubeObject[]) {
    this.#controller = controller;
    for (const source of sourcesOf(controller)) {
      const store = new IndexedStore<KubeObject>();
      const project = projectorFor(controller, source);
      for (const object of objects) {
        const isWatched =
          source.resource.is(object) &&
          (!source.namespace || source.namespace === object.metadata.namespace);
        const projection = isWatched ? project(object) : undefined;
        if (projection) {
          store.set(
            storageKey(source.resource, object.metadata),
            projection.object,
            projection.indexEntries,
          );
        }
      }
      this.#stores.set(resourceName(source.resource), store);
    }
  }

  get<T extends KubeObject>(from: Readable<T>, key: ObjectKey): Promise<T | undefined> {
    return this.#read(from, (store, resource) => store.get(storageKey(resource, key)));
  }

  find<T extends KubeObject, Index extends string>(
    from: Source<T, Index>,
    index: Index,
    value: string,
  ): Promise<T[]> {
    return this.#read<T, T[]>(from, (store) => store.find(index, value));
  }

  list<T extends KubeObject>(from: Readable<T>): Promise<T[]> {
    return this.#read(from, (store) => store.list());
  }

  #read<T extends KubeObject, R>(
    from: Readable<T>,
    read: (store: IndexedStore<T>, resource: Resource) => R,
  ): Promise<R> {
    return new Promise((resolve) => {
      const resource = declaredResource(this.#controller, from);
      resolve(read(this.#stores.get(resourceName(resource)) as IndexedStore<T>, resource));
    });
  }
}
