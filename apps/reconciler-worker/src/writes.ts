import { messageOf, type KubeObject } from '@stocktake/core';
import type { Controller, Source } from '@stocktake/declarations';
import { targetOf, unlessNotFound, type KubeApi } from '@stocktake/kube';
import type { RunState } from '@stocktake/mirror';
import { mappedKeys } from '@stocktake/pipeline';
import {
  describeObject,
  fieldManagerOf,
  projectorFor,
  type ChildPlan,
  type ChildWrite,
  type LiveChild,
} from '@stocktake/planner';
import type { Logger } from '@stocktake/runtime';
import { applyChild } from './apply.ts';

/** A write that the API server refused or never answered. */
export class WriteError extends Error {
  constructor(action: string, object: KubeObject, cause: unknown) {
    super(`cannot ${action} ${describeObject(object)}: ${messageOf(cause)}`, { cause });
  }
}

/** The mirror has yet to show a change to the owner. */
export class StaleOwnerError extends Error {}

/** Makes one run's writes, each guarded, and shows their answers to the mirror. */
export class RunWriter {
  count = 0;
  /** Keys that the watcher would have woken, had it not found these writes already mirrored. */
  readonly wakes = new Set<string>();
  /** Whether the server filled in something, such as a Service's address, that the owner may want. */
  needsFollowUp = false;

  constructor(
    private readonly controller: Controller,
    private readonly state: RunState,
    private readonly api: KubeApi,
    private readonly log: Logger,
  ) {}

  async setFinalizers(object: KubeObject, finalizers: string[]): Promise<KubeObject> {
    const { uid, resourceVersion } = object.metadata;
    const source = this.controller.for;
    await this.state.confirm();
    const stored = await this.#write('set the finalizer of', object, () =>
      this.api.patch(targetOf(source.resource, object.metadata), 'merge', {
        metadata: { uid, resourceVersion, finalizers },
      }),
    );
    await this.#remember(source, stored, object);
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
      await this.#apply(write).catch((error: unknown) => {
        if (!(error instanceof WriteError)) throw error;
        failures.push(error);
      });
    }
    if (failures[0]) throw failures[0];
    if (deletes.length > 0) await this.#checkOwner();
    for (const child of deletes) await this.#delete(child);
  }

  async #apply(write: ChildWrite): Promise<void> {
    const { hasLostChild } = await this.state.confirm();
    if (hasLostChild && !write.live) await this.#checkOwner();
    const stored = await this.#write('apply', write.wanted, () =>
      applyChild(this.api, fieldManagerOf(this.controller), write),
    );
    await this.#remember(write.owned.source, stored, write.live);
    this.needsFollowUp ||=
      !write.owned.exact &&
      stored.metadata.resourceVersion !== write.live?.metadata.resourceVersion;
  }

  async #delete({ owned: { source }, live }: LiveChild): Promise<void> {
    const { uid, resourceVersion } = live.metadata;
    const body = { propagationPolicy: 'Background', preconditions: { uid, resourceVersion } };
    await this.state.confirm();
    const answer = await this.#write('delete', live, () =>
      unlessNotFound(
        this.api.call(targetOf(source.resource, live.metadata), { method: 'DELETE', body }),
      ),
    );
    this.needsFollowUp = true;
    if (answer?.metadata.finalizers?.length) return this.#remember(source, answer, live);
    await this.state.forget(source.resource, live);
    await this.#noteWakes(source, [live]);
  }

  /** Kinds are watched apart, so the mirror can be ahead on a child and behind on its owner. */
  async #checkOwner(): Promise<void> {
    const { metadata: seen } = this.state.object;
    const { metadata: live } = (await this.api.get(this.controller.for.resource, seen)) ?? {};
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
      this.log.debug({ object: describeObject(object) }, action);
      return answer;
    } catch (error) {
      throw new WriteError(action, object, error);
    }
  }

  async #remember(
    source: Source,
    stored: KubeObject,
    before: KubeObject | undefined,
  ): Promise<void> {
    const projection = projectorFor(this.controller, source)(stored);
    if (!projection) return;
    await this.state.remember(source.resource, projection);
    await this.#noteWakes(source, before ? [before, projection.object] : [projection.object]);
  }

  async #noteWakes({ resource }: Source, versions: KubeObject[]): Promise<void> {
    const context = { controller: this.controller, reader: this.state.openReader(), log: this.log };
    for (const key of await mappedKeys(context, resource, versions)) this.wakes.add(key);
  }
}
