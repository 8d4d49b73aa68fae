import { CacheReader } from '@stocktake/cache';
import { backoff, sleep } from '@stocktake/core';
import type { Reader, StartContext } from '@stocktake/declarations';
import type { Pipeline } from '@stocktake/pipeline';
import { StoreError } from '@stocktake/queue';

/** A reader that waits for the cache, and reads it afresh each time. Reads made together share a round trip. */
export function patientReader(
  { cache }: Pipeline,
  signal: AbortSignal,
): Reader & Pick<StartContext, 'keys'> {
  let shared: CacheReader | undefined;
  function open(): CacheReader {
    if (!shared) process.nextTick(() => (shared = undefined));
    return (shared ??= CacheReader.open(cache));
  }
  async function read<T>(ask: (reader: CacheReader) => Promise<T>): Promise<T> {
    for (let tries = 1; ; await sleep(backoff(tries++, 100, 1000), signal)) {
      signal.throwIfAborted();
      try {
        return await ask(open());
      } catch (error) {
        if (!(error instanceof StoreError)) throw error;
      }
    }
  }
  return {
    get: (from, key) => read((reader) => reader.get(from, key)),
    find: (from, index, value) => read((reader) => reader.find(from, index, value)),
    list: (from) => read((reader) => reader.list(from)),
    keys: (from) => read((reader) => reader.keys(from)),
  };
}
