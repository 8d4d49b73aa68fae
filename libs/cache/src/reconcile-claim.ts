import { backoff, digest, sleep, toJson, type KubeObject } from '@stocktake/core';
import { resourceName, storageKey } from '@stocktake/declarations';
import { OWNER_INDEX, TRACKED_INDEX, type LiveChild, type ServedKind } from '@stocktake/planner';
import {
  claimCallOf,
  parseField,
  StoreError,
  type Delivery,
  type KeyTask,
  type WorkItem,
} from '@stocktake/queue';
import type { CacheAddress } from './address.ts';
import { decodeEntry, indexPrefix } from './entry.ts';
import { CacheReader, PAGE_SIZE, type Entries, type Question } from './reader.ts';
import * as scripts from './reconcile-scripts.ts';
import { NotReadyError, type RollbackGuard } from './rollback-guard.ts';
import { isPendingFor, type PendingStatus } from './status-claim.ts';
import type { WriteThrough } from './write-through.ts';

/** A later reconcile began, or the object went. Either brings its own reconcile. */
export class SupersededError extends Error {}

export class ForeignCacheError extends StoreError {
  override message =
    'the watcher declares other kinds or indexes: waiting until both run the same code';
}

type Remembered = Exclude<keyof scripts.Fields, 'status' | 'lostChildren'>;

export interface Conclusion extends Pick<
  scripts.FinishCall,
  'standingEvents' | 'routineEvents' | 'requeue'
> {
  status?: PendingStatus;
  /** For the next reconcile. `undefined` forgets a field, and one that is not named stays. */
  remember?: Partial<Record<Remembered, unknown>>;
  /** The API server showed the object as alive, so the children that it had lost did not go with it. */
  hasConfirmedOwner?: boolean;
  blockers?: readonly LiveChild[];
  traceparent?: string;
}

/** A check is out of date by the time that a write arrives anyway, so one this recent is not repeated. */
const FRESH_MS = 100;

function childIndexesOf({ controller }: CacheAddress, key: string) {
  return controller.owns.map(({ source, anyNamespace = false }) => ({
    kind: resourceName(source.resource),
    prefix: anyNamespace ? indexPrefix(TRACKED_INDEX, key) : indexPrefix(OWNER_INDEX, 'UID'),
    isByUid: !anyNamespace,
  }));
}

/** One reconcile's hold on a key, and what earlier ones left for it. */
export class ReconcileClaim {
  readonly item: WorkItem;
  /** Absent when the cache has no object for the key. */
  readonly object?: KubeObject;
  readonly pending?: PendingStatus;
  readonly reader: CacheReader;
  /** The kinds that were found at run time, and whose children the cache holds. */
  readonly servedKinds: readonly ServedKind[];
  /** The answers to its writes, which go to the cache with its next call. */
  readonly writes: WriteThrough[] = [];
  readonly #hold: scripts.Hold;
  readonly #fields: scripts.Fields;
  #standing: scripts.Standing;
  #checkedAt = performance.now();
  #isFinished = false;

  private constructor(
    private readonly address: CacheAddress,
    private readonly guard: RollbackGuard,
    holder: string,
    {
      item,
      entry,
      fields,
      servedKinds,
      mayHaveLostChild,
      isStatusInDoubt,
      prefetched,
    }: scripts.Begun,
  ) {
    this.item = item;
    this.object = entry ? decodeEntry(entry) : undefined;
    this.#hold = {
      key: item.key,
      holder,
      primary: address.primary,
      uid: this.object?.metadata.uid ?? '',
    };
    this.#fields = fields;
    this.servedKinds = parseField<ServedKind[]>(servedKinds) ?? [];
    this.#standing = { isOwnerGone: false, mayHaveLostChild };
    const pending = parseField<PendingStatus>(fields.status);
    if (pending && isPendingFor(this.object, pending, isStatusInDoubt)) this.pending = pending;
    this.reader = new CacheReader(address.controller, (questions) => this.#read(questions));
    for (const { question, entries } of Object.values(prefetched))
      this.reader.prime(question, entries);
  }

  /** `undefined` if the key is clean, or held by a reconcile that will queue it again. */
  static async begin(
    address: CacheAddress,
    guard: RollbackGuard,
    delivery: Delivery<KeyTask>,
  ): Promise<ReconcileClaim | undefined> {
    const { store, primary, shape } = address;
    const call = claimCallOf(delivery);
    const owned = childIndexesOf(address, call.key);
    const reply = await scripts.begin(store, {
      ...call,
      bounds: guard.bounds,
      primary,
      shape,
      owned,
      pageSize: PAGE_SIZE,
    });
    guard.saw(reply.step);
    if (reply.refusal === 'unready') throw new NotReadyError();
    if (reply.refusal === 'foreign') throw new ForeignCacheError();
    return reply.begun && new ReconcileClaim(address, guard, call.holder, reply.begun);
  }

  /** Tells whether it got one of a group's places. If not, the key is released, and comes back in its turn. */
  takePlace(group: string, limit: number): Promise<boolean> {
    return scripts.takePlace(this.address.store, {
      ...this.#hold,
      item: { ...this.item, delayMs: undefined },
      // A group's name is the user's text, of any length.
      group: digest(group),
      limit,
      now: Date.now(),
    });
  }

  recall<T>(field: Remembered): T | undefined {
    return parseField<T>(this.#fields[field]);
  }

  /** Call it before each write. A lost child may have been collected along with its owner. */
  async confirm(): Promise<scripts.Standing> {
    if (this.#isFinished || performance.now() - this.#checkedAt > FRESH_MS) await this.#read([]);
    if (this.#standing.isOwnerGone) throw new SupersededError('the object is gone');
    return this.#standing;
  }

  /** Resolves once the status-writer has stored it, with the object as the cache then has it. */
  async report(pending: PendingStatus, signal: AbortSignal): Promise<KubeObject | undefined> {
    const { store } = this.address;
    if (this.#isFinished)
      throw new SupersededError('the reconcile has ended, so nothing is written');
    let call = this.#handOver(pending);
    for (let looks = 1; !this.#isFinished; await sleep(backoff(looks++, 4, 100), signal)) {
      signal.throwIfAborted();
      const reply = await scripts.report(store, call);
      if (this.#isFinished) break;
      if (!reply) throw new SupersededError('the reconcile was superseded');
      if (reply.refusal) throw new Error(reply.refusal);
      if (!reply.isPending) return reply.entry ? decodeEntry(reply.entry) : undefined;
      call = { ...call, writes: [], status: undefined };
    }
    // A reconcile that did not wait for this has handed it on with the rest.
    return void signal.throwIfAborted();
  }

  /** Stores all that the reconcile leaves, queues what follows from it, and releases the key. */
  async finish(conclusion: Conclusion): Promise<void> {
    const {
      status,
      remember = {},
      hasConfirmedOwner,
      blockers = [],
      traceparent,
      ...rest
    } = conclusion;
    this.#isFinished = true;
    const fields: scripts.Fields = {};
    for (const [name, value] of Object.entries(remember) as [Remembered, unknown][]) {
      const json = JSON.stringify(value) as string | undefined;
      if (json !== this.#fields[name]) fields[name] = json ?? false;
    }
    await scripts.finish(this.address.store, {
      ...this.#handOver(status),
      ...rest,
      fields,
      lostChildren: hasConfirmedOwner && this.#fields.lostChildren,
      blockers: blockers
        .filter(({ isUncached }) => !isUncached)
        .map(({ owned: { source }, live }) => ({
          kind: resourceName(source.resource),
          key: storageKey(source.resource, live.metadata),
          version: live.metadata.resourceVersion ?? '',
        })),
      ifOutdated: { key: this.item.key, lane: 'live', trigger: 'changed meanwhile', traceparent },
    });
  }

  #handOver(pending: PendingStatus | undefined) {
    const { key, lane, trigger } = this.item;
    const status = pending && toJson(pending);
    return { ...this.#hold, writes: this.writes, status, item: { key, lane, trigger } };
  }

  async #read(questions: Question[]): Promise<Entries[]> {
    const { store, shape } = this.address;
    const askedAt = performance.now();
    const reply = await scripts.read(store, {
      ...this.#hold,
      shape,
      questions,
      bounds: this.guard.bounds,
    });
    if (reply === 'unready') throw new NotReadyError();
    if (!reply) throw new SupersededError('the reconcile was superseded');
    this.guard.saw(reply.step);
    // The cache may have caught up since, but the reconcile still has the object that it began with.
    const mayHaveLostChild = reply.mayHaveLostChild || this.#standing.mayHaveLostChild;
    this.#standing = { isOwnerGone: reply.isOwnerGone, mayHaveLostChild };
    this.#checkedAt = askedAt;
    return reply.answers;
  }
}
