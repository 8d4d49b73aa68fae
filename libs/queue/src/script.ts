import { createHash } from 'node:crypto';
import type { RedisClient } from './redis.ts';

export type Script<Reply> = (
  redis: RedisClient,
  keys: string[],
  args: (string | number)[],
) => Promise<Reply>;

/** A Lua script. The client sends its text once for each connection, and its digest after that. */
export function defineScript<Reply>(lua: string): Script<Reply> {
  const command = `stocktake${createHash('sha1').update(lua).digest('hex')}`;
  return (redis, keys, args) => {
    if (!(command in redis)) redis.defineCommand(command, { lua });
    const run = Reflect.get(redis, command) as (...values: unknown[]) => Promise<Reply>;
    return run.call(redis, keys.length, keys, args);
  };
}
