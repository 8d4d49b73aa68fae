import type { KubeObject } from '@stocktake/core';
import { resourceName, type Resource } from '@stocktake/declarations';
import { ownedEntry, sourcesOf, type Projection, type ServedKind } from '@stocktake/planner';
import { StoreError, viaRedis, type Script } from '@stocktake/queue';
import type { CacheAddress } from './address.ts';
import { decodeEntry, encodeEntry, indexPrefix, indexValueOf } from './entry.ts';
import * as scripts from './watcher-scripts.ts';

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
  isEcho: boolean;
  /** Objects that wanted this one's name for a child. */
  unblocked: string[];
}

/** What one watch covers: a kind, in one namespace or in all. */
export interface WatchScope {
  resource: Resource;
  namespace?: string;
}

const nameOf = ({ resource, namespace = '' }: WatchScope) =>
  `${resourceName(resource)}:${namespace}`;

function kindsOf({ controller }: CacheAddress): string {
  return sourcesOf(controller)
    .map((source) => resourceName(source.resource))
    .join(' ');
}

/** Frees the memory of a cache that does not fit, and leaves word of what it needs. */
export async function vacateCache(address: CacheAddress, need: string): Promise<void> {
  await scripts.vacate(address.store, { kinds: kindsOf(address), need });
}

/** The watcher's hold on a cache. Every call fails once another has taken it over, or it lost data. */
export class CacheWriter {
  #step = 0;
  #clusterVersion = 0n;
  /** Whether every kind has been listed. */
  isReady = false;
  /** Whether keys were waiting for a worker at the last `put`. */
  isBusy = false;
  /** Whether the cache was taken over with `setOwnersMayLag` in force. */
  foundOwnersMayLag = false;

  /** @param onStep Told of each step, to keep it somewhere that a rollback of Redis cannot reach. */
  constructor(
    private readonly address: CacheAddress,
    private readonly onStep?: (step: number) => void,
  ) {}

  /** Empties the cache unless it agrees with `origin`. Returns where each watch may go on from. */
  async takeOver(origin: scripts.CacheOrigin): Promise<(scope: WatchScope) => string | undefined> {
    const { source, code = '', clusterVersion = '', lastStep = 0, isOvertaken = false } = origin;
    const { step, isReady, ownersMayLag, positions } = await scripts.takeOver(this.address.store, {
      ...{ code, clusterVersion, lastStep, isOvertaken },
      source: `${this.address.shape} ${source}`,
      kinds: kindsOf(this.address),
      now: Date.now(),
    });
    this.onStep?.((this.#step = Number(step)));
    this.isReady = isReady;
    this.foundOwnersMayLag = ownersMayLag;
    return (scope) => positions[nameOf(scope)];
  }

  async heartbeat(clusterVersion = ''): Promise<void> {
    if (BigInt(clusterVersion) < this.#clusterVersion)
      throw new StoreError('the cluster was restored from a backup');
    this.#clusterVersion = BigInt(clusterVersion);
    await this.#set({ clusterVersion });
  }

  setReady(isReady: boolean): Promise<void> {
    this.isReady = isReady;
    return this.#set({ ready: isReady ? this.address.shape : '' });
  }

  /** While it is set, every reconcile takes it that a child may have been lost. */
  setOwnersMayLag(mayLag: boolean): Promise<void> {
    return this.#set({ ownersMayLag: mayLag ? 'true' : '' });
  }

  /** The cache and its backlog fit. */
  clearFull(): Promise<void> {
    return this.#set({ full: '' });
  }

  /** Call it before storing objects of kinds that were found at run time. */
  async addFoundKinds(found: readonly ServedKind[]): Promise<void> {
    await this.#fenced(scripts.setFoundKinds, { names: found.map(resourceName) });
  }

  /** Lets workers use some kinds, and drops the objects of any that was found earlier and is not in `found`. */
  async setServedKinds(served: readonly ServedKind[], found: readonly ServedKind[]): Promise<void> {
    const names = found.map(resourceName);
    await this.#fenced(scripts.setFoundKinds, { names, servedKinds: JSON.stringify(served) });
  }

  /** Queues each key whose turn under `limits.concurrency` has come, and that nobody has woken. */
  async wakeGroups(): Promise<void> {
    await scripts.wakeGroups(this.address.store, {});
  }

  /** From now on, the answer to a write that is older than this list creates no entry. */
  beginList(scope: WatchScope, resourceVersion: string): Promise<void> {
    return this.#set({
      [`position:${nameOf(scope)}`]: resourceVersion,
      [`listed:${nameOf(scope)}`]: '',
    });
  }

  /** A successor resumes only the watches whose list was finished. */
  setListed(scope: WatchScope, isListed: boolean): Promise<void> {
    return this.#set({ [`listed:${nameOf(scope)}`]: isListed ? 'true' : '' });
  }

  /** The watch has got this far, with nothing to store. */
  advance(scope: WatchScope, resourceVersion: string): Promise<void> {
    return this.#set({ [`position:${nameOf(scope)}`]: resourceVersion });
  }

  /** Stores the updates and returns those that changed something. A first list returns none. */
  async put(
    { resource, namespace = '' }: WatchScope,
    updates: readonly CacheUpdate[],
    isLive: boolean,
  ): Promise<CacheChange[]> {
    if (updates.length === 0) return [];
    const { controller, primary } = this.address;
    const kind = resourceName(resource);
    const owned = ownedEntry(controller, resource);
    const { changes, isBusy } = await this.#fenced(scripts.put, {
      ...{ kind, namespace, primary, isLive },
      isPrimary: kind === primary,
      isOwned: owned !== undefined,
      isFiltered: owned?.when !== undefined,
      updates: updates.map(({ key, resourceVersion: version, projection, ownerKey: owner }) => ({
        ...{ key, version, owner },
        entry: projection ? encodeEntry(projection) : '',
      })),
    });
    this.isBusy = isBusy;
    return Object.values(changes).map(({ at, before, isEcho, unblocked }) => ({
      key: updates[at]?.key ?? '',
      resourceVersion: updates[at]?.resourceVersion ?? '',
      before: before.filter(Boolean).map((entry) => decodeEntry(entry)),
      after: updates[at]?.projection?.object,
      isEcho,
      unblocked: Object.values(unblocked),
    }));
  }

  /** Also those that a worker has deleted, and whose removal the watch has yet to bring. */
  async keys(resource: Resource): Promise<string[]> {
    const { redis, prefix } = this.address.store;
    const asked = ['objects', 'ahead'].map((hash) =>
      redis.hkeys(`${prefix}:${hash}:${resourceName(resource)}`),
    );
    return [...new Set((await viaRedis(Promise.all(asked))).flat())];
  }

  failingKeys(): Promise<string[]> {
    const { redis, prefix } = this.address.store;
    return viaRedis(redis.smembers(`${prefix}:failing`));
  }

  /** Every value that an index lists some object under. */
  async indexValues(resource: Resource, index: string): Promise<string[]> {
    const { redis, prefix } = this.address.store;
    const start = indexPrefix(index, '').slice(0, -2);
    const range = [`[${start}`, `(${start.slice(0, -1)}#`] as const;
    const members = redis.zrangebylex(`${prefix}:index:${resourceName(resource)}`, ...range);
    return [...new Set((await viaRedis(members)).map(indexValueOf))];
  }

  async #set(fields: Record<string, string>): Promise<void> {
    await this.#fenced(scripts.setFields, { fields });
  }

  async #fenced<Args, Reply>(
    script: Script<Args, Reply | false>,
    args: Omit<Args, 'step'>,
  ): Promise<Reply> {
    const step = ++this.#step;
    this.onStep?.(step);
    const reply = await script(this.address.store, { ...args, step } as Args);
    if (reply === false) throw new StoreError('the cache was emptied, rolled back or taken over');
    return reply;
  }
}
