import { formatKey, type KubeObject, type ObjectKey } from '@stocktake/core';
import {
  resourceName,
  storageKey,
  type Readable,
  type Reader,
  type Source,
} from '@stocktake/declarations';
import { declaredResource, isPresent } from '@stocktake/planner';
import { defineScript } from '@stocktake/queue';
import { decodeEntry, indexPrefix } from './entry.ts';
import { CacheError, viaRedis } from './errors.ts';
import type { CacheAddress } from './keys.ts';
import { PRELUDE } from './lua.ts';

const read = defineScript<string[][] | null>(`${PRELUDE}
  if redis.call('HGET', meta, 'ready') ~= ARGV[1] then return false end
  local replies = {}
  for i = 2, #ARGV, 3 do
    local verb, kind, text = ARGV[i], ARGV[i + 1], ARGV[i + 2]
    local found = {}
    if verb == 'get' then
      found[1] = entryOf(kind, text) or nil
    elseif verb == 'keys' then
      found = redis.call('HKEYS', at('objects:' .. kind))
    elseif verb == 'list' then
      found = redis.call('HVALS', at('objects:' .. kind))
    else
      local members = redis.call('ZRANGEBYLEX', at('index:' .. kind), '[' .. text, '(' .. text .. '\\255')
      for _, member in ipairs(members) do found[#found + 1] = entryOf(kind, member:sub(#text + 1)) or nil end
    end
    replies[#replies + 1] = found
  end
  return replies
`);

interface Batch {
  args: string[];
  replies: Promise<string[][]>;
}

/**
 * Reads one filling of the cache, and fails once that is gone. Reads made together go together,
 * and a repeated read gets its first answer, so a reader serves one run or one batch of changes.
 */
export class CacheReader implements Reader {
  /** By uid. */
  readonly versionsRead = new Map<string, string>();
  #batch?: Batch;
  readonly #answers = new Map<string, Promise<string[]>>();

  constructor(
    private readonly address: CacheAddress,
    private readonly readyToken: string,
  ) {}

  /** For whichever filling the cache has now. Its reads fail if there is none. */
  static async ofNow(address: CacheAddress): Promise<CacheReader> {
    return new CacheReader(
      address,
      (await viaRedis(address.redis.hget(`${address.prefix}:meta`, 'ready'))) ?? '',
    );
  }

  async get<T extends KubeObject>(from: Readable<T>, key: ObjectKey): Promise<T | undefined> {
    const resource = declaredResource(this.address.controller, from);
    const [found] = await this.#read<T>('get', from, storageKey(resource, key));
    return found;
  }

  find<T extends KubeObject, Index extends string>(
    from: Source<T, Index>,
    index: Index,
    value: string,
  ): Promise<T[]> {
    return this.#read('find', from, indexPrefix(index, value));
  }

  async list<T extends KubeObject>(from: Readable<T>): Promise<T[]> {
    const objects = await this.#read<T>('list', from, '');
    return objects.sort((a, b) => (formatKey(a.metadata) < formatKey(b.metadata) ? -1 : 1));
  }

  keys(from: Readable<KubeObject>): Promise<string[]> {
    return this.#ask('keys', resourceName(declaredResource(this.address.controller, from)), '');
  }

  async #read<T extends KubeObject>(verb: string, from: Readable<T>, text: string): Promise<T[]> {
    const kind = resourceName(declaredResource(this.address.controller, from));
    const question = `${verb} ${kind} ${text}`;
    const answer = this.#answers.get(question) ?? this.#ask(verb, kind, text);
    this.#answers.set(question, answer);
    const objects = (await answer).map((entry) => decodeEntry<T>(entry)).filter(isPresent);
    for (const { metadata } of objects)
      this.versionsRead.set(metadata.uid ?? '', metadata.resourceVersion ?? '');
    return objects;
  }

  async #ask(verb: string, kind: string, text: string): Promise<string[]> {
    const batch = (this.#batch ??= this.#openBatch());
    const position = batch.args.push(verb, kind, text) / 3 - 1;
    return (await batch.replies)[position] ?? [];
  }

  #openBatch(): Batch {
    const args: string[] = [];
    const send = async () => {
      await new Promise((resolve) => process.nextTick(resolve));
      this.#batch = undefined;
      const { redis, scriptKeys } = this.address;
      const replies = await viaRedis(read(redis, scriptKeys, [this.readyToken, ...args]));
      if (!replies) throw new CacheError('the cache was emptied');
      return replies;
    };
    return { args, replies: send() };
  }
}
