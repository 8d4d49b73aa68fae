import { randomUUID } from 'node:crypto';
import type { KubeObject } from '@stocktake/core';
import { resourceName, type Resource } from '@stocktake/declarations';
import { ownedEntry, sourcesOf, type Projection } from '@stocktake/planner';
import { defineScript, type Script } from '@stocktake/queue';
import { decodeEntry, encodeEntry, indexPrefix, indexValueOf } from './entry.ts';
import { CacheError, viaRedis } from './errors.ts';
import type { CacheAddress } from './keys.ts';
import { FENCE, PRELUDE } from './lua.ts';
import { put } from './put-script.ts';

export interface CacheUpdate {
  key: string;
  resourceVersion: string;
  /** Absent when the object is gone, or is not kept. */
  projection?: Projection;
  /** The key of the controller's own object that controls this one. */
  ownerKey?: string;
}

export interface CacheChange {
  key: string;
  resourceVersion: string;
  /** As the watch last brought it, and as a write's answer showed it if the watch never brought that. */
  before: KubeObject[];
  after?: KubeObject;
  /** For the controller's own kind, a change of status is ours. For a child, its owner knows of it. */
  isOwnWrite: boolean;
  /** Objects that wanted this one's name for a child. */
  waiters: string[];
}

/** One watch: a kind, in one namespace or in all. */
export interface Feed {
  resource: Resource;
  namespace?: string;
}

const DROP = `
  local function drop(kinds)
    for kind in string.gmatch((redis.call('HGET', meta, 'kinds') or '') .. ' ' .. kinds, '%S+') do
      redis.call('UNLINK', at('objects:' .. kind), at('index:' .. kind), at('ahead:' .. kind))
    end
    redis.call('DEL', meta)
  end
`;

// Redis lets a script that began by deleting go on, however full it is.
const vacate = defineScript<null>(`${PRELUDE}${DROP}
  drop(ARGV[1])
  redis.call('HSET', meta, 'full', ARGV[2])
`);

// A feed is whole from the end of its list, and its floor is then where its watch has got to. That holds
// for a successor only if the last writer was one that keeps these marks, with the same code and cluster.
const claim = defineScript<[ready: string | null, ...positions: string[]]>(`${PRELUDE}${DROP}
  local epoch, layout, shape, kinds, code, clusterVersion = unpack(ARGV)
  local isRestored = clusterVersion ~= '' and isOlder(clusterVersion, redis.call('HGET', meta, 'clusterVersion') or '')
  if isRestored or redis.call('HGET', meta, 'layout') ~= layout then
    local full = redis.call('HGET', meta, 'full')
    drop(kinds)
    if full then redis.call('HSET', meta, 'full', full) end
  end
  local last = redis.call('HMGET', meta, 'epoch', 'author')
  local mayResume = code ~= '' and last[1] and last[2] == last[1] .. ' ' .. code
  local reply = {redis.call('HGET', meta, 'ready')}
  for _, field in ipairs(redis.call('HKEYS', meta)) do
    local feed = string.match(field, '^whole:(.*)')
    if feed and mayResume then
      reply[#reply + 1] = feed .. ' ' .. (redis.call('HGET', meta, 'floor:' .. feed) or '')
    elseif feed then
      redis.call('HDEL', meta, field)
    end
  end
  redis.call('HSET', meta, 'epoch', epoch, 'step', 0, 'layout', layout, 'shape', shape, 'kinds', kinds, 'author', epoch .. ' ' .. code)
  return reply
`);

/** Takes pairs of field and value. An empty value removes the field. */
const setFields = defineScript<number | null>(`${FENCE}
  for i = 3, #ARGV, 2 do
    if ARGV[i + 1] == '' then redis.call('HDEL', meta, ARGV[i]) else redis.call('HSET', meta, ARGV[i], ARGV[i + 1]) end
  end
  return 1
`);

const nameOf = ({ resource, namespace = '' }: Feed) => `${resourceName(resource)}:${namespace}`;

function kindsOf({ controller }: CacheAddress): string {
  return sourcesOf(controller)
    .map((source) => resourceName(source.resource))
    .join(' ');
}

/** Frees the memory of a cache that does not fit, and leaves word of what it needs. */
export async function vacateCache(address: CacheAddress, need: string): Promise<void> {
  await viaRedis(vacate(address.redis, address.scriptKeys, [kindsOf(address), need]));
}

/** The watcher's hold on a cache. Every call fails once another has claimed it, or it lost data. */
export class CacheWriter {
  readonly #epoch = randomUUID();
  #step = 0;
  #clusterVersion = 0n;
  /** Names the present filling of the cache; absent until that is complete. */
  readyToken?: string;

  constructor(private readonly address: CacheAddress) {}

  /**
   * Takes the cache over. It is emptied first if it was filled for other kinds or another scope, or if the cluster has gone back in time.
   * Returns where each watch may go on from, if this `code` left its feed whole.
   */
  async claim(
    scope: string,
    code = '',
    clusterVersion = '',
  ): Promise<(feed: Feed) => string | undefined> {
    const { redis, scriptKeys, shape } = this.address;
    const args = [
      this.#epoch,
      `${shape} ${scope}`,
      shape,
      kindsOf(this.address),
      code,
      clusterVersion,
    ];
    const [ready, ...positions] = await viaRedis(claim(redis, scriptKeys, args));
    this.readyToken = ready ?? undefined;
    return (feed) => positions.find((one) => one.startsWith(`${nameOf(feed)} `))?.split(' ')[1];
  }

  async heartbeat(clusterVersion = ''): Promise<void> {
    if (BigInt(clusterVersion) < this.#clusterVersion)
      throw new CacheError('the cluster was restored from a backup');
    this.#clusterVersion = BigInt(clusterVersion);
    await this.#fenced(setFields, ['clusterVersion', clusterVersion]);
  }

  async setReady(isReady: boolean): Promise<void> {
    this.readyToken = isReady ? (this.readyToken ?? randomUUID()) : undefined;
    await this.#fenced(setFields, ['ready', this.readyToken ?? '']);
  }

  /** The cache and its backlog fit. */
  async clearFull(): Promise<void> {
    await this.#fenced(setFields, ['full', '']);
  }

  /** From now on, the answer to a write that is older than this list creates no entry. */
  async beginList(feed: Feed, resourceVersion: string): Promise<void> {
    await this.#fenced(setFields, [
      `floor:${nameOf(feed)}`,
      resourceVersion,
      `whole:${nameOf(feed)}`,
      '',
    ]);
  }

  async setWhole(feed: Feed, isWhole: boolean): Promise<void> {
    await this.#fenced(setFields, [`whole:${nameOf(feed)}`, isWhole ? 'true' : '']);
  }

  /** The watch has got this far, with nothing to store. */
  async advance(feed: Feed, resourceVersion: string): Promise<void> {
    await this.#fenced(setFields, [`floor:${nameOf(feed)}`, resourceVersion]);
  }

  /** Stores the updates and returns those that changed something. A first list returns none. */
  async put(
    { resource, namespace = '' }: Feed,
    updates: readonly CacheUpdate[],
    isLive: boolean,
  ): Promise<CacheChange[]> {
    if (updates.length === 0) return [];
    const { controller, primary } = this.address;
    const owned = ownedEntry(controller, resource);
    const ownership = owned ? (owned.exact ? 'exact' : 'applied') : '';
    const args = [resourceName(resource), namespace, primary, ownership, String(isLive)];
    for (const { key, resourceVersion, projection, ownerKey } of updates) {
      args.push(key, resourceVersion, projection ? encodeEntry(projection) : '', ownerKey ?? '');
    }
    return (await this.#fenced(put, args)).map(([position, before, isOwnWrite, waiters]) => ({
      key: updates[position]?.key ?? '',
      resourceVersion: updates[position]?.resourceVersion ?? '',
      before: before.filter(Boolean).map((entry) => decodeEntry(entry)),
      after: updates[position]?.projection?.object,
      isOwnWrite: isOwnWrite === 1,
      waiters,
    }));
  }

  /** Also those that a worker has deleted, and whose removal the watch has yet to bring. */
  async keys(resource: Resource): Promise<string[]> {
    const { redis, prefix } = this.address;
    const hashes = [this.address.objects(resource), `${prefix}:ahead:${resourceName(resource)}`];
    return [
      ...new Set((await viaRedis(Promise.all(hashes.map((hash) => redis.hkeys(hash))))).flat()),
    ];
  }

  /** Every value that an index lists some object under. */
  async indexValues(resource: Resource, index: string): Promise<string[]> {
    const start = indexPrefix(index, '').slice(0, -2);
    const members = await viaRedis(
      this.address.redis.zrangebylex(
        this.address.index(resource),
        `[${start}`,
        `(${start.slice(0, -1)}#`,
      ),
    );
    return [...new Set(members.map(indexValueOf))];
  }

  async #fenced<Reply>(script: Script<Reply | null>, args: string[]): Promise<Reply> {
    const { redis, scriptKeys } = this.address;
    const reply = await viaRedis(script(redis, scriptKeys, [this.#epoch, ++this.#step, ...args]));
    if (reply === null) throw new CacheError('the cache was emptied, rolled back or taken over');
    return reply;
  }
}
