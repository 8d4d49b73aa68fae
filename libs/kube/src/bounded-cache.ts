import { LRUCache } from 'lru-cache';

/** Keeps the `count` entries that were used last. With LRUCache's own `max`, it would take all its memory at once. */
export function boundedCache<Value extends NonNullable<unknown>>(
  count: number,
): LRUCache<string, Value> {
  return new LRUCache<string, Value>({ maxSize: count, sizeCalculation: () => 1 });
}
