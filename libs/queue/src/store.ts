import { createHash } from 'node:crypto';
import { messageOf, parseJson } from '@stocktake/core';
import { link, type LuaModules } from './lua/link.ts';
import type { RedisClient } from './redis.ts';

/** Raised whenever keys or payloads change shape, so that two releases never misread each other. */
export const FORMAT_VERSION = 2;

export function instancePrefix(instance: string, version = FORMAT_VERSION): string {
  return `${instance}:v${version}`;
}

/** The braces keep one controller's keys in one Redis Cluster slot, as its scripts need. */
export function controllerPrefix(instance: string, controller: string, version?: number): string {
  return `${instancePrefix(instance, version)}:{${instance}:${controller}}`;
}

/** One controller's part of Redis. */
export interface Store {
  redis: RedisClient;
  prefix: string;
}

/** Trouble with Redis or with what it holds, and so no fault of the object in hand. */
export class StoreError extends Error {}

export function viaRedis<T>(command: Promise<T>): Promise<T> {
  return command.catch((cause: unknown) => {
    throw new StoreError(`Redis: ${messageOf(cause)}`, { cause });
  });
}

/** Lua has one kind of table, and sends an empty list as `{}`. Read it with `Object.values`. */
export type LuaList<T> = Record<number, T>;

export type Script<Args, Reply> = (store: Store, args: Args) => Promise<Reply>;

/** Gives a Lua script as a function. It takes and returns JSON, so that values go by name. */
export function defineScript<Args, Reply = false>(
  source: string,
  modules: LuaModules = {},
): Script<Args, Reply> {
  const lua = link(source, modules);
  const command = `stocktake${createHash('sha1').update(lua).digest('hex')}`;
  return async ({ redis, prefix }, args) => {
    if (!(command in redis)) redis.defineCommand(command, { lua, numberOfKeys: 1 });
    const run = Reflect.get(redis, command) as (key: string, json: string) => Promise<string>;
    return JSON.parse(await viaRedis(run.call(redis, prefix, JSON.stringify(args)))) as Reply;
  };
}

export function parseField<T>(json: string | false | null | undefined): T | undefined {
  return json ? parseJson<T>(json) : undefined;
}

/** For a controller's text that a script reads: Lua's JSON parser refuses half a surrogate pair. */
export function wellFormed(text: string): string {
  return text.replace(/\p{Surrogate}/gu, '\ufffd');
}
