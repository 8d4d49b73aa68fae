import {
  formatKey,
  IndexedStore,
  messageOf,
  unlessAborted,
  type KubeObject,
  type ObjectKey,
} from '@stocktake/core';
import { storageKey, type ListOptions, type Resource } from '@stocktake/declarations';
import type { KubeApi } from './api.ts';
import { kindNotServed } from './not-found.ts';
import { Reflector, type ReflectorSink } from './reflector.ts';

export interface InformerOptions<T, Index extends string> extends ListOptions {
  /** Each index lists the values under which `lister.find` returns an object. */
  indexes?: Record<Index, (object: T) => string[]>;
  /** Calls `update` for every object at this interval, changed or not. */
  resyncMs?: number;
}

export interface InformerHandlers<T> {
  add?(object: T): unknown;
  update?(object: T, old: T): unknown;
  delete?(object: T): unknown;
  /** A handler threw, or the API server failed. The informer goes on. Default: a process warning. */
  error?(error: unknown): unknown;
}

/** Reads an informer's cache. */
export interface Lister<T, Index extends string = never> {
  get(key: ObjectKey): T | undefined;
  list(options?: { namespace?: string }): T[];
  find(index: Index, value: string): T[];
}

export interface Informer<T, Index extends string = never> {
  lister: Lister<T, Index>;
  /** `add` is called at once for what is already cached. Returns a function that removes the handlers. */
  on(handlers: InformerHandlers<T>): () => void;
  /** Resolves once the first list is cached. Rejects if the informer is stopped before that. */
  start(): Promise<void>;
  stop(): void;
}

export class CachingInformer<T extends KubeObject, Index extends string> implements Informer<
  T,
  Index
> {
  readonly #store = new IndexedStore<T>();
  readonly #handlers = new Set<InformerHandlers<T>>();
  readonly #stopped = new AbortController();
  #started?: Promise<void>;

  readonly lister: Lister<T, Index> = {
    get: (key) => this.#store.get(storageKey(this.resource, key)),
    list: ({ namespace } = {}) =>
      this.#store.list().filter(({ metadata }) => !namespace || metadata.namespace === namespace),
    find: (index, value) => this.#store.find(index, value),
  };

  constructor(
    private readonly api: KubeApi,
    private readonly resource: Resource<T, KubeObject>,
    private readonly options: InformerOptions<T, Index> = {},
  ) {}

  on(handlers: InformerHandlers<T>): () => void {
    this.#handlers.add(handlers);
    for (const object of this.#store.list()) this.#call(() => handlers.add?.(object));
    return () => void this.#handlers.delete(handlers);
  }

  start(): Promise<void> {
    const { signal } = this.#stopped;
    return (this.#started ??= unlessAborted(
      new Promise<void>((resolve, reject) => {
        new Reflector(this.api, this.resource, this.options, this.#sink(resolve))
          .run(signal)
          .catch(reject);
        if (!this.options.resyncMs) return;
        const timer = setInterval(() => this.#resync(), this.options.resyncMs).unref();
        signal.addEventListener('abort', () => clearInterval(timer));
      }),
      signal,
    ));
  }

  stop(): void {
    this.#stopped.abort(new Error('the informer was stopped'));
  }

  #sink(onSynced: () => void): ReflectorSink<T> {
    const each = <Item>(items: Item[], handle: (item: Item) => void) => {
      for (const item of items) this.#call(() => handle(item));
      return Promise.resolve();
    };
    const retain = (exists: (key: string) => boolean) =>
      each(
        this.#store.list().filter(({ metadata }) => !exists(formatKey(metadata))),
        (object) => this.#remove(object),
      );
    return {
      changed: (events) =>
        each(events, ({ type, object }) =>
          type === 'DELETED' ? this.#remove(object) : this.#put(object),
        ),
      listed: (objects) => each(objects, (object) => this.#put(object)),
      synced: (exists) => retain(exists).then(onSynced),
      // The objects stay, since they may well exist. Those of a CRD that is deleted come as deletions.
      missing: () => Promise.resolve(this.#report(kindNotServed(this.resource))),
      troubled: (error) => {
        if (error !== undefined) this.#report(error);
      },
    };
  }

  #put(object: T): void {
    const key = formatKey(object.metadata);
    const old = this.#store.get(key);
    if (old && old.metadata.resourceVersion === object.metadata.resourceVersion) return;
    const isSameObject = old !== undefined && old.metadata.uid === object.metadata.uid;
    if (old && !isSameObject) this.#remove(old);
    const indexes = Object.entries<(object: T) => string[]>(this.options.indexes ?? {});
    this.#store.set(
      key,
      object,
      indexes.flatMap(([index, valuesOf]) =>
        valuesOf(object).map((value) => [index, value] as const),
      ),
    );
    this.#notify((handlers) =>
      isSameObject ? handlers.update?.(object, old) : handlers.add?.(object),
    );
  }

  #remove(object: T): void {
    const key = formatKey(object.metadata);
    if (!this.#store.get(key)) return;
    this.#store.delete(key);
    this.#notify((handlers) => handlers.delete?.(object));
  }

  #resync(): void {
    for (const object of this.#store.list())
      this.#notify((handlers) => handlers.update?.(object, object));
  }

  #notify(call: (handlers: InformerHandlers<T>) => unknown): void {
    for (const handlers of this.#handlers) this.#call(() => call(handlers));
  }

  #call(handler: () => unknown): void {
    new Promise((resolve) => resolve(handler())).catch((error: unknown) => this.#report(error));
  }

  #report(error: unknown): void {
    const listeners = [...this.#handlers].filter((handlers) => handlers.error !== undefined);
    if (listeners.length === 0)
      process.emitWarning(`${this.resource.kind} informer: ${messageOf(error)}`);
    for (const handlers of listeners) handlers.error?.(error);
  }
}
