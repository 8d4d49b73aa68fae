import { messageOf } from '@stocktake/core';

/** Trouble with Redis or the mirror, and so no fault of the object in hand. */
export class MirrorError extends Error {
  override readonly name = 'MirrorError';
}

export function viaRedis<T>(command: Promise<T>): Promise<T> {
  return command.catch((cause: unknown) => {
    throw new MirrorError(`Redis: ${messageOf(cause)}`, { cause });
  });
}
