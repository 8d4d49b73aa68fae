import { IndexedStore, type KubeObject, type ObjectKey } from '@stocktake/core';
import {
  resourceName,
  storageKey,
  type Controller,
  type Readable,
  type Reader,
  type Resource,
  type Source,
} from '@stocktake/declarations';
import { isPresent } from './left-scope.ts';
import { projectorFor } from './projection.ts';
import { ownedAtRunTime, type ServedKind } from './served-kinds.ts';
import { declaredResource, sourcesOf } from './sources.ts';

/** A controller's cache, filled from plain objects and trimmed as the watcher would trim them. */
export class MemoryCache implements Reader {
  /** The kinds behind `anyKind` that it holds. */
  readonly servedKinds: ServedKind[] = [];
  readonly #controller: Controller;
  readonly #stores = new Map<string, IndexedStore<KubeObject>>();

  /** Objects of kinds that the controller does not cache are ignored. */
  constructor(controller: Controller, objects: readonly KubeObject[] = []) {
    this.#controller = controller;
    for (const source of sourcesOf(controller)) {
      this.#stores.set(resourceName(source.resource), new IndexedStore<KubeObject>());
      this.add(source, objects);
    }
  }

  /** Makes room for a kind that is found at run time. Gives its source, if that has yet to be filled. */
  addKind(kind: ServedKind): Source | undefined {
    const source = ownedAtRunTime(this.#controller, kind)?.source;
    if (source) this.servedKinds.push(kind);
    if (!source || this.#stores.has(resourceName(kind))) return undefined;
    this.#stores.set(resourceName(kind), new IndexedStore<KubeObject>());
    return source;
  }

  /** The objects are taken to match the source's selector. Gives what is kept of them. */
  add(source: Source, objects: readonly KubeObject[]): KubeObject[] {
    const { resource, namespace } = source;
    const project = projectorFor(this.#controller, { ...source, labelSelector: undefined });
    return objects.flatMap((object) => {
      const isWatched =
        resource.is(object) && (!namespace || namespace === object.metadata.namespace);
      const kept = isWatched ? project(object) : undefined;
      if (!kept || !isPresent(kept.object)) return [];
      this.#stores
        .get(resourceName(resource))
        ?.set(storageKey(resource, object.metadata), kept.object, kept.indexEntries);
      return [kept.object];
    });
  }

  remove({ resource }: Source, key: ObjectKey): void {
    this.#stores.get(resourceName(resource))?.delete(storageKey(resource, key));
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
