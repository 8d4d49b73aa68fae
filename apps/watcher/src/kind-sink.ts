import { errorFields, messageOf, parseKey, sleep, type KubeObject } from '@stocktake/core';
import {
  resourceName,
  storageKey,
  type Controller,
  type Source,
  type WatchEvent,
} from '@stocktake/declarations';
import type { ReflectorSink, Term } from '@stocktake/kube';
import type { CacheUpdate, CacheWriter, WatchScope } from '@stocktake/cache';
import { eventTaskOf, type Pipeline } from '@stocktake/pipeline';
import {
  describeObject,
  isFoundAtRunTime,
  isSameKind,
  isSecret,
  ownedEntry,
  ownerKeyOf,
  projectorFor,
  type Projection,
  type Projector,
} from '@stocktake/planner';
import { throttledWarning, type Logger } from '@stocktake/runtime';
import type { Dispatcher } from './dispatcher.ts';
import type { OwnerLag, OwnerWatch } from './owner-lag.ts';

export interface SinkHost {
  controller: Controller;
  writer: CacheWriter;
  dispatcher: Dispatcher;
  notices: Pipeline['notices'];
  log: Logger;
  term: Term;
  ownerLag(): OwnerLag;
  stateChanged(): Promise<void>;
}

const GATHER_MS = 40;
const ENOUGH_EVENTS = 16;
const REMOVAL_CHUNK = 500;

/** Carries one watch, of one kind in one namespace or all, into the cache. */
export class KindSink implements ReflectorSink<KubeObject>, OwnerWatch {
  state: 'listing' | 'synced' | 'expired' | 'missing' = 'listing';
  trouble?: string;
  /** Resolves when the API server has first answered, or has first failed to. */
  readonly firstAnswer: Promise<void>;
  /** Whether the controller owns this kind, and it is not the controller's own. */
  readonly isChildKind: boolean;
  isAbsent = false;
  readonly #isOwned: boolean;
  #answered?: () => void;
  /** The version of the latest list. Empty when the kind is not served. */
  #listedAt = '';
  #position?: string;
  #isListing = false;
  readonly #project: Projector;
  readonly scope: WatchScope;
  readonly #log: Logger;
  readonly #warn: ReturnType<typeof throttledWarning>;

  constructor(
    private readonly host: SinkHost,
    readonly source: Source,
    readonly namespace: string | undefined,
  ) {
    this.#project = projectorFor(host.controller, source);
    this.scope = { resource: source.resource, namespace };
    this.#log = host.log.child({ resource: resourceName(source.resource), namespace });
    this.#warn = throttledWarning(this.#log);
    this.firstAnswer = new Promise((resolve) => (this.#answered = resolve));
    this.#isOwned = ownedEntry(host.controller, source.resource) !== undefined;
    this.isChildKind = this.#isOwned && !isSameKind(source.resource, host.controller.for.resource);
  }

  get wholeAt(): string | undefined {
    return this.#isListing ? undefined : this.#position;
  }

  get mayBeForbidden(): boolean {
    return this.source.optional === 'even-if-forbidden';
  }

  async changed(events: WatchEvent<KubeObject>[]): Promise<void> {
    const seenAt = Date.now();
    const updates = events.map(({ type, object }) => this.#update(object, type === 'DELETED'));
    if (this.#isOwned && events.some(({ type }) => type === 'DELETED'))
      await this.#beforeDeletion();
    await this.#put(updates, seenAt);
    this.#position = events.at(-1)?.object.metadata.resourceVersion;
    // While keys wait for a worker anyway, the next events may gather and share their round trips.
    if (this.host.writer.isBusy && events.length < ENOUGH_EVENTS) await sleep(GATHER_MS);
  }

  /** The cache already has the kind as of this version, from an earlier watcher. */
  resuming(resourceVersion: string): void {
    this.#position = resourceVersion;
    this.#answered?.();
  }

  async listing(resourceVersion: string): Promise<void> {
    this.#listedAt = this.#position = resourceVersion;
    this.#isListing = true;
    this.isAbsent = false;
    if (this.isChildKind) await this.host.ownerLag().begin();
    this.#answered?.();
    await this.host.writer.beginList(this.scope, resourceVersion);
  }

  listed(objects: KubeObject[]): Promise<void> {
    return this.#put(objects.map((object) => this.#update(object, false)));
  }

  async synced(exists: (key: string) => boolean): Promise<void> {
    const isOurs = (key: string) => !this.namespace || parseKey(key).namespace === this.namespace;
    const gone = (await this.host.writer.keys(this.source.resource)).filter(
      (key) => isOurs(key) && !exists(key),
    );
    if (this.#isOwned && gone.length > 0) await this.host.ownerLag().begin();
    for (let at = 0; at < gone.length; at += REMOVAL_CHUNK) {
      // Asked again, since a live change may have brought the key back meanwhile.
      const keys = gone.slice(at, at + REMOVAL_CHUNK).filter((key) => !exists(key));
      await this.#put(keys.map((key) => ({ key, resourceVersion: this.#listedAt })));
    }
  }

  resumed(): Promise<void> {
    return this.#markSynced();
  }

  expired(): Promise<void> {
    this.state = 'expired';
    return this.host.stateChanged();
  }

  async whole(): Promise<void> {
    this.#isListing = false;
    await this.host.writer.setListed(this.scope, true);
    await this.#markSynced();
  }

  advanced(resourceVersion: string): Promise<void> {
    this.#position = resourceVersion;
    return this.host.writer.advance(this.scope, resourceVersion);
  }

  async missing(): Promise<void> {
    this.#listedAt = '';
    this.#position = undefined;
    await this.host.writer.setListed(this.scope, false);
    if (this.source.optional) {
      await this.synced(() => false);
      this.isAbsent = true;
      return this.#markSynced();
    }
    if (!isFoundAtRunTime(this.source)) this.#log.warn('waiting for the CRD to be installed');
    this.state = 'missing';
    await this.host.stateChanged();
  }

  troubled(error: unknown): void {
    this.#answered?.();
    const kind = resourceName(this.source.resource);
    this.trouble = error === undefined ? undefined : `cannot watch ${kind}: ${messageOf(error)}`;
    if (error !== undefined) this.#warn(errorFields(error), 'cannot watch: retrying');
  }

  #markSynced(): Promise<void> {
    this.state = 'synced';
    this.trouble = undefined;
    return this.host.stateChanged();
  }

  /** A child's deletion is noted in its owner's record only if the cache has both, which during a list it may not. */
  async #beforeDeletion(): Promise<void> {
    const lag = this.host.ownerLag();
    if (this.#isListing || lag.isListingOwners) await lag.begin();
  }

  #update(object: KubeObject, isDeleted: boolean): CacheUpdate {
    const { controller } = this.host;
    const owner = ownerKeyOf(controller, object);
    return {
      key: storageKey(this.source.resource, object.metadata),
      resourceVersion: object.metadata.resourceVersion ?? '',
      projection: isDeleted ? undefined : this.#project(object),
      ownerKey: owner && storageKey(controller.for.resource, owner),
    };
  }

  /** An object of the controller's own kind gets its Warning from the reconcile that it stalls. */
  async #tellOfFailure(
    object: KubeObject,
    { fault, error }: Required<Projection>['failure'],
  ): Promise<void> {
    const details = isSecret(object) ? {} : errorFields(error);
    this.#log.error({ object: describeObject(object), ...details }, fault.message);
    if (this.source === this.host.controller.for) return;
    const warning = eventTaskOf(object, { type: 'Warning', ...fault });
    await this.host.notices.add([{ ...warning, mayBeRecorded: true }]);
  }

  async #put(updates: CacheUpdate[], seenAt?: number): Promise<void> {
    const { resource } = this.source;
    const changes = await this.host.writer.put(this.scope, updates, seenAt !== undefined);
    await this.host.dispatcher.dispatch({ resource, changes, seenAt });
    for (const { projection } of updates)
      if (projection?.failure) await this.#tellOfFailure(projection.object, projection.failure);
    await this.host.term.makeWay();
  }
}
