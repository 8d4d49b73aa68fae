import { messageOf, type KubeObject } from '@stocktake/core';
import {
  storageKey,
  type ClusterClient,
  type Controller,
  type Resource,
} from '@stocktake/declarations';
import {
  createClient,
  targetOf,
  unlessNotFound,
  type Call,
  type KubeApi,
  type Target,
} from '@stocktake/kube';
import { showDelete, showWrite } from '@stocktake/cache';
import { causeOf } from '@stocktake/pipeline';
import {
  describeObject,
  fieldManagerOf,
  isInside,
  isSameKind,
  sourcesOf,
  type ChildPlan,
  type ChildWrite,
  type LiveChild,
} from '@stocktake/planner';
import { applyChild, needsRecreating } from './apply.ts';
import { describePatch, describeWrite, type EchoingWrite } from './loops.ts';
import type { RunSetting } from './run.ts';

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

/** Makes one run's writes, each guarded, and shows their answers to the cache. */
export class RunWriter {
  count = 0;
  /** The versions that its quiet writes made, whose echoes need no run. */
  readonly quietVersions: string[] = [];
  readonly echoing: EchoingWrite[] = [];
  readonly #controller: Controller;
  readonly #showing: Promise<void>[] = [];

  constructor(
    private readonly setting: RunSetting,
    private readonly api: KubeApi,
  ) {
    this.#controller = setting.pipeline.controller;
  }

  /** A controller's own writes stop, like ours, once a later run has begun. */
  client(): ClusterClient {
    const { state } = this.setting;
    const guarded = this.api.through(async <T>(target: Target, call: Call) => {
      if (call.method === 'GET') return this.api.call<T>(target, call);
      await state.confirm();
      const answer = await this.api.call<T>(target, call);
      if (!call.query?.dryRun) this.#noteOwnWrite(target, call, answer as Partial<KubeObject>);
      return answer;
    });
    return createClient(guarded, fieldManagerOf(this.#controller), state.object.metadata.namespace);
  }

  async setFinalizers(object: KubeObject, finalizers: string[]): Promise<KubeObject> {
    const { uid, resourceVersion } = object.metadata;
    const source = this.#controller.for;
    await this.setting.state.confirm();
    const stored = await this.#write('set the finalizer of', object, () =>
      this.api.patch(targetOf(source.resource, object.metadata), 'merge', {
        metadata: { uid, resourceVersion, finalizers },
      }),
    );
    await showWrite(this.setting.pipeline.cache, source, stored, 'plain');
    return {
      ...object,
      metadata: {
        ...object.metadata,
        finalizers,
        resourceVersion: stored.metadata.resourceVersion,
      },
    };
  }

  /** One child's failure does not hold up the others, but nothing is pruned after it. */
  async writeChildren({ applies, deletes }: ChildPlan): Promise<void> {
    const failures: WriteError[] = [];
    for (const write of applies) {
      // A Namespace that could not be written may be someone else's.
      if (failures.some(({ object }) => isInside(write.wanted, object))) continue;
      await this.#applyOrReplace(write).catch((error: unknown) => {
        if (!(error instanceof WriteError)) throw error;
        failures.push(error);
      });
    }
    if (failures[0]) throw failures[0];
    if (deletes.length > 0) await this.#checkOwner();
    for (const child of deletes) await this.#delete(child);
  }

  /** Resolves once the cache has every child that was applied. A run must not end before. */
  async shown(): Promise<void> {
    await Promise.all(this.#showing);
  }

  /** The removal wakes the owner, whose next run creates the child. */
  async #applyOrReplace(write: ChildWrite): Promise<void> {
    try {
      await this.#apply(write);
    } catch (error) {
      const { owned, live, policy } = write;
      if (
        !live ||
        !(error instanceof WriteError) ||
        !(await needsRecreating(this.api, write, error.cause))
      )
        throw error;
      await this.#checkOwner();
      await this.#delete(
        { owned, live },
        policy?.update === 'recreate-orphaning' ? 'Orphan' : 'Background',
      );
    }
  }

  async #apply(write: ChildWrite): Promise<void> {
    const { hasLostChild } = await this.setting.state.confirm();
    if (hasLostChild && !write.live) await this.#checkOwner();
    const stored = await this.#write('apply', write.wanted, () =>
      applyChild(this.api, fieldManagerOf(this.#controller), write),
    );
    const { owned, wanted, live } = write;
    const { uid, resourceVersion = '' } = stored.metadata;
    this.setting.digests.remember(stored);
    // The server fills nothing into an exact child. Into another it may put what the owner wants, such as an address.
    const manner = owned.exact ? 'quiet' : 'plain';
    const showing = showWrite(this.setting.pipeline.cache, owned.source, stored, manner);
    // It goes to Redis along with the run's next command, and `shown` reports its failure.
    showing.catch(() => undefined);
    this.#showing.push(showing);
    if (owned.exact) this.quietVersions.push(resourceVersion);
    const { resource } = owned.source;
    const cause = causeOf(resource, storageKey(resource, stored.metadata), resourceVersion);
    if (!owned.exact || this.#isWatched(resource))
      this.echoing.push({ cause, uid, describe: () => describeWrite(wanted, live) });
  }

  async #delete(
    { owned: { source }, live }: LiveChild,
    propagationPolicy = 'Background',
  ): Promise<void> {
    const { uid, resourceVersion } = live.metadata;
    const body = { propagationPolicy, preconditions: { uid, resourceVersion } };
    await this.setting.state.confirm();
    const answer = await this.#write('delete', live, () =>
      unlessNotFound(
        this.api.call(targetOf(source.resource, live.metadata), { method: 'DELETE', body }),
      ),
    );
    const { resource } = source;
    const { cache } = this.setting.pipeline;
    const cause = causeOf(resource, storageKey(resource, live.metadata));
    this.echoing.push({ cause, uid, describe: () => describeWrite(live, undefined) });
    await (answer?.metadata.finalizers?.length
      ? showWrite(cache, source, answer, 'plain')
      : showDelete(cache, source, live));
  }

  #isWatched(resource: Resource): boolean {
    return this.#controller.watches.some(({ source }) => isSameKind(source.resource, resource));
  }

  #noteOwnWrite(
    { resource, namespace, name }: Target,
    { method, body }: Call,
    { metadata }: Partial<KubeObject>,
  ): void {
    if (!sourcesOf(this.#controller).some((source) => isSameKind(source.resource, resource)))
      return;
    const key = storageKey(resource, { namespace, name: name ?? metadata?.name ?? '' });
    const cause = causeOf(
      resource,
      key,
      method === 'DELETE' ? undefined : metadata?.resourceVersion,
    );
    this.echoing.push({
      cause,
      uid: metadata?.uid,
      describe: () => `${describePatch(body)}${resource.kind} ${key} with context.client`,
    });
  }

  /** Kinds are watched apart, so the cache can be ahead on a child and behind on its owner. */
  async #checkOwner(): Promise<void> {
    const { metadata: seen } = this.setting.state.object;
    const { metadata: live } = (await this.api.get(this.#controller.for.resource, seen)) ?? {};
    if (
      !live ||
      live.uid !== seen.uid ||
      live.generation !== seen.generation ||
      live.deletionTimestamp
    ) {
      throw new StaleOwnerError('the object has changed');
    }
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
