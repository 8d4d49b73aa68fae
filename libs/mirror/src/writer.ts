import { randomUUID } from 'node:crypto';
import type { KubeObject } from '@stocktake/core';
import { resourceName, type Resource } from '@stocktake/declarations';
import { ownedEntry, sourcesOf, type Projection } from '@stocktake/planner';
import { defineScript, type Script } from '@stocktake/queue';
import { decodeEntry, encodeEntry, indexPrefix, indexValueOf } from './entry.ts';
import { MirrorError, viaRedis } from './errors.ts';
import type { MirrorAddress } from './keys.ts';
import { FENCE, PRELUDE } from './lua.ts';
import { put } from './put-script.ts';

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

const claim = defineScript<string | null>(`${PRELUDE}${DROP}
  local epoch, layout, shape, kinds = unpack(ARGV)
  if redis.call('HGET', meta, 'layout') ~= layout then
    local full = redis.call('HGET', meta, 'full')
    drop(kinds)
    if full then redis.call('HSET', meta, 'full', full) end
  end
  redis.call('HSET', meta, 'epoch', epoch, 'step', 0, 'layout', layout, 'shape', shape, 'kinds', kinds)
  return redis.call('HGET', meta, 'ready')
`);

const setField = defineScript<number | null>(`${FENCE}
  if not ARGV[3] then return 1 end
  if ARGV[4] == '' then return redis.call('HDEL', meta, ARGV[3]) end
  return redis.call('HSET', meta, ARGV[3], ARGV[4])
`);

function kindsOf({ controller }: MirrorAddress): string {
  return sourcesOf(controller)
    .map((source) => resourceName(source.resource))
    .join(' ');
}

/** Frees the memory of a mirror that does not fit, and leaves word of what it needs. */
export async function vacateMirror(address: MirrorAddress, need: string): Promise<void> {
  await viaRedis(vacate(address.redis, address.scriptKeys, [kindsOf(address), need]));
}

/** The watcher's hold on a mirror. Every call fails once another has claimed it, or it lost data. */
export class MirrorWriter {
  readonly #epoch = randomUUID();
  #step = 0;
  /** Names the present filling of the mirror; absent until that is complete. */
  readyToken?: string;

  constructor(private readonly address: MirrorAddress) {}

  /** Takes the mirror over. It is emptied first if it was filled for other kinds or another scope. */
  async claim(scope: string): Promise<void> {
    const { redis, scriptKeys, shape } = this.address;
    const args = [this.#epoch, `${shape} ${scope}`, shape, kindsOf(this.address)];
    this.readyToken = (await viaRedis(claim(redis, scriptKeys, args))) ?? undefined;
  }

  async heartbeat(): Promise<void> {
    await this.#fenced(setField, []);
  }

  async setReady(isReady: boolean): Promise<void> {
    this.readyToken = isReady ? (this.readyToken ?? randomUUID()) : undefined;
    await this.#fenced(setField, ['ready', this.readyToken ?? '']);
  }

  /** The mirror and its backlog fit. */
  async clearFull(): Promise<void> {
    await this.#fenced(setField, ['full', '']);
  }

  /** From now on, the answer to a write that is older than this list creates no entry. */
  async beginList({ resource, namespace = '' }: Feed, resourceVersion: string): Promise<void> {
    await this.#fenced(setField, [`floor:${resourceName(resource)}:${namespace}`, resourceVersion]);
  }

  /** Stores the updates and returns those that changed something. A first list returns none. */
  async put(
    { resource, namespace = '' }: Feed,
    updates: readonly MirrorUpdate[],
    isLive: boolean,
  ): Promise<MirrorChange[]> {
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
    if (reply === null) throw new MirrorError('the mirror was emptied, rolled back or taken over');
    return reply;
  }
}
