type IndexEntry = readonly [index: string, value: string];

/** Objects by key, with secondary indexes. Results come in key order. */
export class IndexedStore<T> {
  readonly #items = new Map<string, { item: T; buckets: string[] }>();
  readonly #keysByBucket = new Map<string, Set<string>>();

  get(key: string): T | undefined {
    return this.#items.get(key)?.item;
  }

  keys(): string[] {
    return [...this.#items.keys()];
  }

  list(): T[] {
    return this.#inOrder(this.keys());
  }

  find(index: string, value: string): T[] {
    return this.#inOrder([...(this.#keysByBucket.get(JSON.stringify([index, value])) ?? [])]);
  }

  set(key: string, item: T, entries: readonly IndexEntry[]): void {
    this.delete(key);
    const buckets = entries.map((entry) => JSON.stringify(entry));
    this.#items.set(key, { item, buckets });
    for (const bucket of buckets) {
      this.#keysByBucket.set(
        bucket,
        (this.#keysByBucket.get(bucket) ?? new Set<string>()).add(key),
      );
    }
  }

  delete(key: string): void {
    for (const bucket of this.#items.get(key)?.buckets ?? []) {
      const keys = this.#keysByBucket.get(bucket);
      keys?.delete(key);
      if (keys?.size === 0) this.#keysByBucket.delete(bucket);
    }
    this.#items.delete(key);
  }

  #inOrder(keys: string[]): T[] {
    return keys.sort().map((key) => this.get(key) as T);
  }
}
