import { batched, type KubeObject, type ObjectKey } from '@stocktake/core';
import {
  resourceName,
  storageKey,
  type Controller,
  type Readable,
  type Source,
} from '@stocktake/declarations';
import { declaredResource, isPresent, type PagedReader } from '@stocktake/planner';
import { StoreError, wellFormed } from '@stocktake/queue';
import type { CacheAddress } from './address.ts';
import { decodeEntry, indexPrefix } from './entry.ts';
import { cacheScript } from './lua/index.ts';
import readSource from './lua/scripts/read.lua?raw';

export interface Question {
  verb: 'get' | 'find' | 'list' | 'keys';
  kind: string;
  /** The key to get, or the index prefix to find. */
  text: string;
  /** Of a `find`: only so many, from the key that follows this one. */
  page?: { after: string; size: number };
}

export const PAGE_SIZE = 2000;

/** By key. */
export type Entries = Record<string, string>;

const read = cacheScript<{ shape: string; questions: Question[] }, Entries[] | false>(readSource);

const nameOf = ({ verb, kind, text }: Question) => `${verb} ${kind} ${text}`;

/**
 * Reads made together go together, and a repeated read gets its first answer. So a reader serves one
 * reconcile, or one batch of changes.
 */
export class CacheReader implements PagedReader {
  /** By uid. */
  readonly versionsRead = new Map<string, string>();
  readonly #answers = new Map<string, Entries | Promise<Entries>>();
  readonly #ask: (question: Question) => Promise<Entries>;

  constructor(
    private readonly controller: Controller,
    ask: (questions: Question[]) => Promise<Entries[]>,
  ) {
    this.#ask = batched((flush) => process.nextTick(flush), ask);
  }

  /** Its reads fail while the cache is not full. */
  static open({ controller, store, shape }: CacheAddress): CacheReader {
    return new CacheReader(controller, async (questions) => {
      const answers = await read(store, { shape, questions });
      if (!answers) throw new StoreError('the cache was emptied');
      return answers;
    });
  }

  /** Takes an answer that came unasked. */
  prime(question: Question, entries: Entries): void {
    this.#answers.set(nameOf(question), entries);
    for (const [key, entry] of Object.entries(entries))
      this.#answers.set(nameOf({ ...question, verb: 'get', text: key }), { [key]: entry });
  }

  async get<T extends KubeObject>(from: Readable<T>, key: ObjectKey): Promise<T | undefined> {
    const resource = declaredResource(this.controller, from);
    return (await this.#read<T>('get', from, wellFormed(storageKey(resource, key))))[0];
  }

  find<T extends KubeObject, Index extends string>(
    from: Source<T, Index>,
    index: Index,
    value: string,
  ): Promise<T[]> {
    return this.#read('find', from, indexPrefix(index, value));
  }

  async *findInPages(from: Source, index: string, value: string): AsyncIterable<KubeObject[]> {
    const kind = resourceName(declaredResource(this.controller, from));
    const question: Question = { verb: 'find', kind, text: indexPrefix(index, value) };
    if (this.#answers.has(nameOf(question))) {
      yield await this.find(from, index, value);
      return;
    }
    for (let after: string | undefined = ''; after !== undefined;) {
      const entries: Entries = await this.#ask({ ...question, page: { after, size: PAGE_SIZE } });
      const keys = Object.keys(entries).sort();
      after = keys.length < PAGE_SIZE ? undefined : keys.at(-1);
      yield keys.map((key) => decodeEntry(entries[key] ?? '')).filter(isPresent);
    }
  }

  list<T extends KubeObject>(from: Readable<T>): Promise<T[]> {
    return this.#read('list', from, '');
  }

  async keys(from: Readable<KubeObject>): Promise<string[]> {
    return Object.keys(await this.#answer('keys', from, ''));
  }

  async #read<T extends KubeObject>(
    verb: Question['verb'],
    from: Readable<T>,
    text: string,
  ): Promise<T[]> {
    const entries = await this.#answer(verb, from, text);
    const objects = Object.keys(entries)
      .sort()
      .map((key) => decodeEntry<T>(entries[key] ?? ''))
      .filter(isPresent);
    for (const { metadata } of objects)
      this.versionsRead.set(metadata.uid ?? '', metadata.resourceVersion ?? '');
    return objects;
  }

  #answer(verb: Question['verb'], from: Readable<KubeObject>, text: string) {
    const question = { verb, kind: resourceName(declaredResource(this.controller, from)), text };
    const answer = this.#answers.get(nameOf(question)) ?? this.#ask(question);
    this.#answers.set(nameOf(question), answer);
    return answer;
  }
}
