import { randomUUID } from 'node:crypto';
import type { KubeObject } from '@stocktake/core';
import { resourceName, storageKey } from '@stocktake/declarations';
import type { LiveChild } from '@stocktake/planner';
import { defineScript, type Script } from '@stocktake/queue';
import { decodeEntry } from './entry.ts';
import { viaRedis } from './errors.ts';
import type { Failure } from './failures.ts';
import type { CacheAddress } from './keys.ts';
import { PRELUDE } from './lua.ts';
import type { PendingStatus } from './pending-status.ts';
import { CacheReader } from './reader.ts';

type Maybe = string | null;
type BeginReply = [
  shape: Maybe,
  ready: Maybe,
  entry?: Maybe,
  pending?: Maybe,
  failure?: Maybe,
  reported?: Maybe,
  lost?: Maybe,
  streak?: Maybe,
];

const begin = defineScript<BeginReply>(`${PRELUDE}
  local primary, key, token, shape = unpack(ARGV)
  local reply = redis.call('HMGET', meta, 'shape', 'ready')
  if reply[1] ~= shape or not reply[2] then return reply end
  reply[3] = entryOf(primary, key)
  if reply[3] then redis.call('HSET', at('running'), key, token) else redis.call('HDEL', at('running'), key) end
  redis.call('HDEL', at('echoes'), key)
  for i, name in ipairs({'pending', 'failures', 'reported', 'lost', 'streaks'}) do
    reply[3 + i] = redis.call('HGET', at(name), key)
  end
  return reply
`);

const GUARD = `${PRELUDE}
  local primary, key, token, ready, uid = unpack(ARGV, 1, 5)
  if redis.call('HGET', at('running'), key) ~= token then return false end
  local owner = entryOf(primary, key)
  if redis.call('HGET', meta, 'ready') ~= ready or not owner or uidOf(owner) ~= uid then
    redis.call('HDEL', at('running'), key)
    return false
  end
`;

const confirm = defineScript<number | null>(
  `${GUARD} return redis.call('HEXISTS', at('lost'), key)`,
);

const submitStatus = defineScript<number | null>(
  `${GUARD} return redis.call('HSET', at('pending'), key, ARGV[6])`,
);

const finish = defineScript<number | null>(`${GUARD}
  local function keep(name, value)
    if value == '' then redis.call('HDEL', at(name), key) else redis.call('HSET', at(name), key, value) end
  end
  keep('failures', ARGV[6])
  keep('reported', ARGV[7])
  if ARGV[8] ~= '' and redis.call('HGET', at('lost'), key) == ARGV[8] then keep('lost', '') end
  keep('streaks', ARGV[9])
  keep('running', '')
  local isOutdated = 0
  for version in string.gmatch(redis.call('HGET', at('echoes'), key) or '', '%S+') do
    if not string.find(ARGV[10], ' ' .. version .. ' ', 1, true) then isOutdated = 1 end
  end
  keep('echoes', '')
  for i = 11, #ARGV, 3 do
    local blocker = entryOf(ARGV[i], ARGV[i + 1])
    if blocker and versionOf(blocker) == ARGV[i + 2] then
      redis.call('SADD', at('waiting:' .. ARGV[i] .. ':' .. ARGV[i + 1]), key)
    else
      isOutdated = 1
    end
  end
  return isOutdated
`);

/** A later run began, the object went, or the cache was emptied. Whichever it was brings its own run. */
export class SupersededError extends Error {
  override readonly name = 'SupersededError';
}

/** A key that the cache holds no object for. */
export interface GoneKey {
  reader: CacheReader;
}

/** Runs in a row that wrote again because of their own last write. */
export interface Streak {
  count: number;
  /** The latest writes, as the `cause` that each one's echo has. */
  causes: string[];
  /** A digest of all else that the runs read. */
  inputs: string;
  /** In epoch milliseconds. Until then, an echo waits. */
  notBefore?: number;
}

export interface RunConclusion {
  failure?: Failure;
  /** Names of the standing Events that hold now. */
  reported: string[];
  blockers: readonly LiveChild[];
  streak?: Streak;
  /** The versions that the run's own writes made. */
  versions: readonly string[];
}

function parse<T>(json: Maybe | undefined): T | undefined {
  return json ? (JSON.parse(json) as T) : undefined;
}

/** One run's claim on a key, and what earlier runs left for it. */
export class RunState {
  readonly object: KubeObject;
  readonly pending?: PendingStatus;
  readonly failure?: Failure;
  readonly reported: string[];
  readonly streak?: Streak;
  readonly #guard: string[];
  readonly #readyToken: string;
  readonly #losses: string;

  private constructor(
    private readonly address: CacheAddress,
    claim: [key: string, token: string],
    [, ready, entry, pending, failure, reported, lost, streak]: BeginReply,
  ) {
    this.#readyToken = ready ?? '';
    this.object = decodeEntry(entry ?? '');
    const { uid = '' } = this.object.metadata;
    const waiting = parse<PendingStatus>(pending);
    this.pending = waiting?.uid === uid ? waiting : undefined;
    this.failure = parse(failure);
    this.streak = parse(streak);
    this.reported = parse(reported) ?? [];
    this.#guard = [address.primary, ...claim, this.#readyToken, uid];
    this.#losses = lost ?? '';
  }

  /** `unready`: the watcher enqueues every key once the cache is full. `foreign`: it holds other kinds. */
  static async begin(
    address: CacheAddress,
    key: string,
  ): Promise<RunState | GoneKey | 'unready' | 'foreign'> {
    // The sign tells the watcher that this run looks at echoes, which those of the first release do not.
    const token = `+${randomUUID()}`;
    const { redis, scriptKeys, primary, shape } = address;
    const reply = await viaRedis(begin(redis, scriptKeys, [primary, key, token, shape]));
    if (!reply[1]) return 'unready';
    if (reply[0] !== shape) return 'foreign';
    return reply[2]
      ? new RunState(address, [key, token], reply)
      : { reader: new CacheReader(address, reply[1]) };
  }

  openReader(): CacheReader {
    return new CacheReader(this.address, this.#readyToken);
  }

  /** Call it before each write. A lost child may have been collected along with its owner. */
  async confirm(): Promise<{ hasLostChild: boolean }> {
    return { hasLostChild: (await this.#guarded(confirm, [])) === 1 };
  }

  async submitStatus(pending: PendingStatus): Promise<void> {
    await this.#guarded(submitStatus, [JSON.stringify(pending)]);
  }

  /** `isOutdated`: a blocker or a child was changed by others during the run, and will not wake this key. */
  async finish({
    failure,
    reported,
    blockers,
    streak,
    versions,
  }: RunConclusion): Promise<{ isOutdated: boolean }> {
    const waits = blockers.flatMap(({ owned: { source }, live }) => [
      resourceName(source.resource),
      storageKey(source.resource, live.metadata),
      live.metadata.resourceVersion ?? '',
    ]);
    const reply = await this.#guarded(finish, [
      failure ? JSON.stringify(failure) : '',
      reported.length > 0 ? JSON.stringify(reported) : '',
      failure ? '' : this.#losses,
      streak ? JSON.stringify(streak) : '',
      ` ${versions.join(' ')} `,
      ...waits,
    ]);
    return { isOutdated: reply === 1 };
  }

  async #guarded(script: typeof confirm, args: string[]): Promise<number> {
    const reply = await this.#run(script, [...this.#guard, ...args]);
    if (reply === null) throw new SupersededError('the run was superseded');
    return reply;
  }

  #run<Reply>(script: Script<Reply>, args: string[]): Promise<Reply> {
    return viaRedis(script(this.address.redis, this.address.scriptKeys, args));
  }
}

/** The names of the standing Events that a key's last run reported. */
export async function standingEvents(
  { redis, prefix }: CacheAddress,
  key: string,
): Promise<string[]> {
  return parse(await viaRedis(redis.hget(`${prefix}:reported`, key))) ?? [];
}
