// Tells workers when a child may be missing because its owner was deleted, with the cache yet to show that.
//
// A watch names the owner of each child that goes. A list does not say what was deleted before it. So from
// a list of children until the cache has the owners as of a later moment, a worker reads the owner from
// the API server before it creates any child.
import type { CacheWriter, WatchScope } from '@stocktake/cache';
import { errorFields, sleep } from '@stocktake/core';
import { currentVersionOf, type KubeApi } from '@stocktake/kube';
import { throttledWarning, type Logger } from '@stocktake/runtime';

/** One watch of the controller's own kind. */
export interface OwnerWatch {
  readonly scope: WatchScope;
  /** The version as of which the cache has all that it covers. None until a list has ended. */
  readonly wholeAt?: string;
  /** Its kind is optional and cannot be had, so it has no owners to lag on. */
  readonly isAbsent: boolean;
}

const LOOK_EVERY_MS = 1000;
const ANY_VERSION = '';

/** As text, since a number would round a resourceVersion, and an aggregated API's need not be one. */
const isOlder = (a: string, b: string) => a.length < b.length || (a.length === b.length && a < b);

export class OwnerLag {
  /** Set while workers check. A watch is missing from it until its version is known. */
  #versionsToReach?: Map<OwnerWatch, string>;
  readonly #warn: ReturnType<typeof throttledWarning>;

  constructor(
    private readonly api: KubeApi,
    private readonly writer: CacheWriter,
    private readonly watches: readonly OwnerWatch[],
    log: Logger,
  ) {
    this.#warn = throttledWarning(log);
  }

  get #owners(): OwnerWatch[] {
    return this.watches.filter(({ isAbsent }) => !isAbsent);
  }

  get isListingOwners(): boolean {
    return this.#owners.some(({ wholeAt }) => wholeAt === undefined);
  }

  /** Call it before the cache loses children in a way that is noted in no owner's record. */
  begin(): Promise<void> {
    this.#versionsToReach = new Map();
    return this.writer.setOwnersMayLag(true);
  }

  /** A list that is asked for now is later than any so far, whatever its version. */
  noteListOf(owner: OwnerWatch): void {
    this.#versionsToReach?.set(owner, ANY_VERSION);
  }

  async endIfCaughtUp(): Promise<void> {
    if (!this.#versionsToReach || !this.#owners.every((owner) => this.#hasCaughtUp(owner))) return;
    this.#versionsToReach = undefined;
    await this.writer.setOwnersMayLag(false);
  }

  /** Resolves when aborted. */
  async run(signal: AbortSignal): Promise<void> {
    for (await sleep(LOOK_EVERY_MS, signal); !signal.aborted; await sleep(LOOK_EVERY_MS, signal)) {
      await this.#learnVersionsToReach(signal);
      if (!signal.aborted) await this.endIfCaughtUp();
    }
  }

  #hasCaughtUp(owner: OwnerWatch): boolean {
    const version = this.#versionsToReach?.get(owner);
    return version !== undefined && owner.wholeAt !== undefined && !isOlder(owner.wholeAt, version);
  }

  /** The children's own version would not do, since those of two kinds cannot be compared. */
  async #learnVersionsToReach(signal: AbortSignal): Promise<void> {
    // If `begin` is called meanwhile, the answers go to a map that is no longer used.
    const versions = this.#versionsToReach;
    if (!versions) return;
    const unknown = this.#owners.filter((owner) => owner.wholeAt && !versions.has(owner));
    try {
      for (const owner of unknown)
        versions.set(owner, await currentVersionOf(this.api, owner.scope, signal));
    } catch (error) {
      if (!signal.aborted)
        this.#warn(errorFields(error), 'cannot tell whether the cache has caught up: retrying');
    }
  }
}
