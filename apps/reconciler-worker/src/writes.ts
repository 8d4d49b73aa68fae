import { writeThroughOf } from '@stocktake/cache';
import { isApiError, jsonEqual, messageOf, unlessNotFound, type KubeObject } from '@stocktake/core';
import {
  Namespace,
  storageKey,
  type ClusterClient,
  type Controller,
  type Resource,
  type Source,
} from '@stocktake/declarations';
import { createClient, targetOf, type Call, type Target } from '@stocktake/kube';
import { causeOf } from '@stocktake/pipeline';
import {
  anyKindFor,
  describeObject,
  fieldManagerOf,
  isOurs,
  isSameKind,
  projectorFor,
  sourcesOf,
  withoutVersion,
  type ChildPlan,
  type ChildWrite,
  type LiveChild,
  type Projection,
  type ReadLog,
} from '@stocktake/planner';
import pLimit from 'p-limit';
import { applyChild, needsRecreating } from './apply.ts';
import type { ReconcileSetting } from './setting.ts';
import { describePatch, describeWrite, type NoticedWrite } from './write-loops.ts';

/** A write that the API server refused or never answered. */
export class WriteError extends Error {
  constructor(
    action: string,
    readonly object: KubeObject,
    cause: unknown,
  ) {
    super(`cannot ${action} ${describeObject(object)}: ${messageOf(cause)}`, { cause });
  }
}

/** The cache has yet to show a change to the owner. */
export class StaleOwnerError extends Error {}

const WRITES_AT_ONCE = 16;

/** Kinds keep their order, since one often needs another. The objects of a kind are written side by side. */
async function kindByKind<T extends LiveChild | ChildWrite>(
  children: readonly T[],
  write: (child: T) => Promise<void>,
): Promise<void> {
  if (children.length <= 1) return children[0] && write(children[0]);
  for (const kind of new Set(children.map(({ owned }) => owned))) {
    const limit = pLimit(WRITES_AT_ONCE);
    const writes = children
      .filter(({ owned }) => owned === kind)
      .map((child) => limit(write, child));
    // Nothing may still be under way when the reconcile ends.
    const failed = (await Promise.allSettled(writes)).find((one) => one.status === 'rejected');
    if (failed) throw failed.reason;
  }
}

function isChange(before: KubeObject | undefined, after: Projection | undefined): boolean {
  if (!before || !after) return before !== after;
  if (after.isPartial)
    return before.metadata.resourceVersion !== after.object.metadata.resourceVersion;
  return !jsonEqual(withoutVersion(before), withoutVersion(after.object));
}

/** Makes one reconcile's writes, each guarded, and collects their answers for the cache. */
export class ReconcileWriter {
  count = 0;
  /** Whether a child was deleted, for a later reconcile to make afresh. */
  isRecreating = false;
  /** Whether the API server has shown the owner as it was given. */
  hasConfirmedOwner = false;
  /** The writes that bring this key another reconcile. */
  readonly noticed: NoticedWrite[] = [];
  readonly #changes: { resource: Resource; kept?: KubeObject; write: NoticedWrite }[] = [];
  readonly #controller: Controller;
  #ownerCheck?: Promise<void>;

  constructor(
    private readonly setting: ReconcileSetting,
    private readonly reads: ReadLog,
  ) {
    this.#controller = setting.pipeline.controller;
  }

  /** A controller's own writes stop, like ours, once a later reconcile has begun. */
  client(): ClusterClient {
    const { api, claim, object } = this.setting;
    const guarded = api.through(async <T>(target: Target, call: Call) => {
      this.reads.noteRead(target.resource, target.name);
      if (call.method === 'GET') return api.call<T>(target, call);
      await claim.confirm();
      const answer = await api.call<T>(target, call);
      if (!call.query?.dryRun) this.#noteClientWrite(target, call, answer as Partial<KubeObject>);
      return answer;
    });
    return createClient(guarded, fieldManagerOf(this.#controller), object.metadata.namespace);
  }

  /** Gives a client whose writes go on after this reconcile has ended. */
  detachedClient(): ClusterClient {
    const { detachedApi, object } = this.setting;
    return createClient(detachedApi, fieldManagerOf(this.#controller), object.metadata.namespace);
  }

  /** An object that is gone needs nothing more. */
  async removeFinalizer(object: KubeObject): Promise<void> {
    await this.setFinalizer(object, false).catch((error: unknown) => {
      if (!(error instanceof WriteError && isApiError(error.cause, 404))) throw error;
    });
  }

  async setFinalizer(object: KubeObject, isHeld: boolean): Promise<KubeObject> {
    const { for: source, finalizer: { name = '' } = {} } = this.#controller;
    const { uid, resourceVersion, finalizers: all = [] } = object.metadata;
    const finalizers = isHeld ? [...all, name] : all.filter((other) => other !== name);
    await this.setting.claim.confirm();
    const stored = await this.#write('set the finalizer of', object, () =>
      this.setting.api.patch(targetOf(source.resource, object.metadata), 'merge', {
        metadata: { uid, resourceVersion, finalizers },
      }),
    );
    this.#keep(source, stored);
    // The reconcile is about to see it, so only its status can be news.
    const write = this.#noticedWrite(source.resource, stored, object, object);
    if (isHeld) this.#changes.push({ resource: source.resource, write });
    const metadata = {
      ...object.metadata,
      finalizers,
      resourceVersion: stored.metadata.resourceVersion,
    };
    return { ...object, metadata };
  }

  /** One child's failure does not hold up the others, but nothing is pruned after it. */
  async writeChildren({ applies, deletes }: ChildPlan): Promise<void> {
    const failures = new Map<ChildWrite, WriteError>();
    const failedNamespaces = new Set<string | undefined>();
    await kindByKind(applies, async (write) => {
      // A Namespace that could not be written may be someone else's.
      if (failedNamespaces.has(write.wanted.metadata.namespace)) return;
      await this.#applyOrReplace(write).catch((error: unknown) => {
        if (!(error instanceof WriteError)) throw error;
        failures.set(write, error);
        if (Namespace.is(write.wanted)) failedNamespaces.add(write.wanted.metadata.name);
      });
    });
    // The first as returned, so that each retry tells of the same one.
    const [failure] = applies.flatMap((write) => failures.get(write) ?? []);
    if (failure) throw failure;
    if (deletes.length > 0) await this.#checkOwner();
    await kindByKind(deletes, (child) => this.#delete(child));
  }

  /** The applies whose answers the reconcile would see something new in; all of them if `isAllNews`. */
  noticeApplied(isAllNews: boolean): NoticedWrite[] {
    const writes = this.#changes
      .filter(({ resource, kept }) => isAllNews || (kept && this.reads.wouldNotice(resource, kept)))
      .map(({ write }) => write);
    for (const write of writes) this.noticed.push(write);
    return writes;
  }

  /** The removal enqueues the owner, whose next reconcile creates the child. */
  async #applyOrReplace(write: ChildWrite): Promise<void> {
    try {
      await this.#apply(write);
    } catch (error) {
      const { owned, live, policy } = write;
      const mayRecreate = live && error instanceof WriteError;
      if (!mayRecreate || !(await needsRecreating(this.setting.api, write, error.cause)))
        throw error;
      this.isRecreating = true;
      await this.#checkOwner();
      await this.#delete(
        { owned, live },
        policy?.update === 'recreate-orphaning' ? 'Orphan' : 'Background',
      );
    }
  }

  async #apply(write: ChildWrite): Promise<void> {
    const { api, claim, digests, object } = this.setting;
    const { owned, wanted, live } = write;
    const { mayHaveLostChild } = await claim.confirm();
    // A child that a deleted owner adopted would be collected, even one that was orphaned to keep it.
    const isAdoption = live !== undefined && !isOurs(this.#controller, object, { owned, live });
    const isRecreation = !live && (mayHaveLostChild || write.isLost === true);
    // One read will do for all, since it comes after the plan saw what was lost or orphaned.
    if ((isAdoption || isRecreation) && !this.hasConfirmedOwner) await this.#checkOwner();
    const stored = await this.#write('apply', wanted, () =>
      applyChild(api, fieldManagerOf(this.#controller), write),
    );
    digests.remember(stored);
    const { resource } = owned.source;
    const noticed = this.#noticedWrite(resource, stored, wanted, live);
    // An answer in another version cannot go into the cache, so its echo counts as anyone's change.
    if (stored.apiVersion !== resource.apiVersion) return void this.noticed.push(noticed);
    const kept = this.#keep(owned.source, stored);
    // The server fills nothing into an exact child. Into another it may put what the owner wants, such as an address.
    if (!owned.exact && isChange(live, kept))
      this.#changes.push({ resource, kept: kept?.object ?? stored, write: noticed });
    if (this.#controller.watches.some(({ source }) => isSameKind(source.resource, resource)))
      this.noticed.push(noticed);
  }

  async #delete({ owned: { source }, live }: LiveChild, propagationPolicy = 'Background') {
    const { api, claim } = this.setting;
    const { resource } = source;
    const { uid, resourceVersion } = live.metadata;
    const body = { propagationPolicy, preconditions: { uid, resourceVersion } };
    await claim.confirm();
    const answer = await this.#write('delete', live, () =>
      unlessNotFound(api.call(targetOf(resource, live.metadata), { method: 'DELETE', body })),
    );
    const cause = causeOf(resource, storageKey(resource, live.metadata));
    this.noticed.push({ cause, uid, describe: () => describeWrite(live, undefined) });
    if (!answer?.metadata.finalizers?.length)
      return void claim.writes.push(writeThroughOf(resource, live, 'deleted'));
    const kept = this.#keep(source, answer)?.object;
    this.#changes.push({ resource, kept, write: this.#noticedWrite(resource, answer, live, live) });
  }

  #keep(source: Source, stored: KubeObject): Projection | undefined {
    const kept = projectorFor(this.#controller, source)(stored);
    this.setting.claim.writes.push(writeThroughOf(source.resource, stored, kept));
    return kept;
  }

  #noticedWrite(
    resource: Resource,
    { metadata }: KubeObject,
    wanted: KubeObject,
    live: KubeObject | undefined,
  ): NoticedWrite {
    return {
      cause: causeOf(resource, storageKey(resource, metadata), metadata.resourceVersion),
      trigger: `${resource.kind} ${live ? 'modified' : 'added'}`,
      uid: metadata.uid,
      describe: () => describeWrite(wanted, live),
    };
  }

  #noteClientWrite(
    { resource, namespace, name }: Target,
    { method, body }: Call,
    { metadata }: Partial<KubeObject>,
  ): void {
    const isCached =
      sourcesOf(this.#controller).some((source) => isSameKind(source.resource, resource)) ||
      anyKindFor(this.#controller, resource.group);
    if (!isCached) return;
    const key = storageKey(resource, { namespace, name: name ?? metadata?.name ?? '' });
    this.noticed.push({
      cause: causeOf(resource, key, method === 'DELETE' ? undefined : metadata?.resourceVersion),
      uid: metadata?.uid,
      describe: () => `${describePatch(body)}${resource.kind} ${key} with context.client`,
    });
  }

  /** Kinds are watched apart, so the cache can be ahead on a child and behind on its owner. */
  #checkOwner(): Promise<void> {
    const { api, object } = this.setting;
    const { uid, generation } = object.metadata;
    const check = async () => {
      const live = (await api.get(this.#controller.for.resource, object.metadata))?.metadata;
      if (!live || live.uid !== uid || live.generation !== generation || live.deletionTimestamp)
        throw new StaleOwnerError('the object has changed');
      this.hasConfirmedOwner = true;
    };
    // Writes that go side by side share one.
    return (this.#ownerCheck ??= check().finally(() => (this.#ownerCheck = undefined)));
  }

  async #write<T>(action: string, object: KubeObject, send: () => Promise<T>): Promise<T> {
    try {
      const answer = await send();
      this.count++;
      this.setting.log.debug({ object: describeObject(object) }, action);
      return answer;
    } catch (error) {
      throw new WriteError(action, object, error);
    }
  }
}
