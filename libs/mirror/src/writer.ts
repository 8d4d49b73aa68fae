import { randomUUID } from 'node:crypto';
import type { KubeObject } from '@stocktake/core';
import { resourceName, type Resource } from '@stocktake/declarations';
import { ownedEntry, sourcesOf, type Projection } from '@stocktake/planner';
import { defineScript, type Script } from '@stocktake/queue';
import { decodeEntry, encodeEntry, indexPrefix, indexValueOf } from './entry.ts';
import { MirrorError, viaRedis } from './errors.ts';
import type { MirrorAddress } from './keys.ts';
import { PRELUDE, STORE } from './lua.ts';

export interface MirrorUpdate {
  key: string;
  resourceVersion: string;
  /** Absent when the object is gone, or is not kept. */
  projection?: Projection;
  /** The key of the controller's own object that controls this one. */
  ownerKey?: string;
}

export interface MirrorChange {
  key: string;
  before?: KubeObject;
  after?: KubeObject;
  hasPendingStatus: boolean;
  /** Objects that wanted this one's name for a child. */
  waiters: string[];
}

const claim = defineScript<string | null>(`${PRELUDE}
  local epoch, layout, shape, kinds = unpack(ARGV)
  if redis.call('HGET', meta, 'layout') ~= layout then
    for kind in string.gmatch((redis.call('HGET', meta, 'kinds') or '') .. ' ' .. kinds, '%S+') do
      redis.call('UNLINK', at('objects:' .. kind), at('index:' .. kind))
    end
    redis.call('DEL', meta)
  end
  redis.call('HSET', meta, 'epoch', epoch, 'step', 0, 'layout', layout, 'shape', shape, 'kinds', kinds)
  return redis.call('HGET', meta, 'ready')
`);

// Counting steps exposes a failover to a replica that had not received them all.
const FENCE = `${PRELUDE}
  local held = redis.call('HMGET', meta, 'epoch', 'step')
  if held[1] ~= ARGV[1] or tonumber(held[2]) ~= ARGV[2] - 1 then return false end
  redis.call('HSET', meta, 'step', ARGV[2])
`;

const heartbeat = defineScript<number | null>(`${FENCE} return 1`);

const setReady = defineScript<number | null>(`${FENCE}
  if ARGV[3] == '' then return redis.call('HDEL', meta, 'ready') end
  return redis.call('HSET', meta, 'ready', ARGV[3])
`);

type PutReply = [position: number, before: string, hasPendingStatus: number, waiters: string[]];

const put = defineScript<PutReply[] | null>(`${FENCE}${STORE}
  local kind, primary, isOwned, isLive = ARGV[3], ARGV[4], ARGV[5] == 'true', ARGV[6] == 'true'
  local isReady = redis.call('HEXISTS', meta, 'ready') == 1
  local function bodyOf(entry) return entry and string.match(entry, '\\n.*') or '' end
  local function noteRemoval(key, owner)
    if kind == primary then
      for _, name in ipairs({'pending', 'failures', 'reported', 'lost'}) do redis.call('HDEL', at(name), key) end
    end
    if owner ~= '' and entryOf(primary, owner) then redis.call('HINCRBY', at('lost'), owner, 1) end
  end

  local changes = {}
  for i = 7, #ARGV, 4 do
    local key, version, new, owner = ARGV[i], ARGV[i + 1], ARGV[i + 2], ARGV[i + 3]
    local old = entryOf(kind, key)
    if new == '' and isLive and (owner ~= '' or kind == primary) then
      redis.call('SET', tombstoneOf(kind, key), version, 'EX', 60)
    end
    -- A list overrides even a later version, since etcd may have been restored from a backup.
    local isStale = old and isLive and isOlder(version, versionOf(old))
    if not isStale and (old or '') ~= new then
      store(kind, key, old, new)
      if new == '' then noteRemoval(key, owner) end
      if (isReady or isLive) and bodyOf(old) ~= bodyOf(new) then
        local waiting = at('waiting:' .. kind .. ':' .. key)
        local waiters = isOwned and redis.call('SMEMBERS', waiting) or {}
        if #waiters > 0 then redis.call('DEL', waiting) end
        local pending = kind == primary and redis.call('HEXISTS', at('pending'), key) or 0
        changes[#changes + 1] = {(i - 7) / 4, old or '', pending, waiters}
      end
    end
  end
  return changes
`);

/** The watcher's hold on a mirror. Every call fails once another has claimed it, or it lost data. */
export class MirrorWriter {
  readonly #epoch = randomUUID();
  #step = 0;
  /** Names the present filling of the mirror; absent until that is complete. */
  readyToken?: string;

  constructor(private readonly address: MirrorAddress) {}

  /** Takes the mirror over. It is emptied first if it was filled for other kinds or another scope. */
  async claim(scope: string): Promise<void> {
    const { redis, scriptKeys, shape, controller } = this.address;
    const kinds = sourcesOf(controller).map((source) => resourceName(source.resource));
    const args = [this.#epoch, `${shape} ${scope}`, shape, kinds.join(' ')];
    this.readyToken = (await viaRedis(claim(redis, scriptKeys, args))) ?? undefined;
  }

  async heartbeat(): Promise<void> {
    await this.#fenced(heartbeat, []);
  }

  async setReady(isReady: boolean): Promise<void> {
    this.readyToken = isReady ? (this.readyToken ?? randomUUID()) : undefined;
    await this.#fenced(setReady, [this.readyToken ?? '']);
  }

  /** Stores the updates and returns those that changed something. A first list returns none. */
  async put(
    resource: Resource,
    updates: readonly MirrorUpdate[],
    isLive: boolean,
  ): Promise<MirrorChange[]> {
    if (updates.length === 0) return [];
    const { controller, primary } = this.address;
    const isOwned = ownedEntry(controller, resource) !== undefined;
    const args = [resourceName(resource), primary, String(isOwned), String(isLive)];
    for (const { key, resourceVersion, projection, ownerKey } of updates) {
      args.push(key, resourceVersion, projection ? encodeEntry(projection) : '', ownerKey ?? '');
    }
    return (await this.#fenced(put, args)).map(([position, before, pending, waiters]) => ({
      key: updates[position]?.key ?? '',
      before: before ? decodeEntry(before) : undefined,
      after: updates[position]?.projection?.object,
      hasPendingStatus: pending === 1,
      waiters,
    }));
  }

  keys(resource: Resource): Promise<string[]> {
    return viaRedis(this.address.redis.hkeys(this.address.objects(resource)));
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
    if (reply === null) throw new MirrorError('the mirror was emptied, rolled back or taken over');
    return reply;
  }
}
