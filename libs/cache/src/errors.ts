import { messageOf } from '@stocktake/core';

/** Trouble with Redis or the cache, and so no fault of the object in hand. */
export class CacheError extends Error {
  override readonly name = 'CacheError';
}

export function viaRedis<T>(command: Promise<T>): Promise<T> {
  return command.catch((cause: unknown) => {
    throw new CacheError(`Redis: ${messageOf(cause)}`, { cause });
  });
}
