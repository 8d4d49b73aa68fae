// Tells workers when a child may be missing because its owner was deleted, with the cache yet to show that.
//
// A watch names the owner of each child that goes. A list does not say what went before it. So from a
// list of children until the cache has the owners as of a later moment, a worker reads the owner from
// the API server before it creates any child.
import type { CacheWriter } from '@stocktake/cache';
import { sleep } from '@stocktake/core';
import { currentVersionOf, type KubeApi } from '@stocktake/kube';
import type { KindSink } from './kind-sink.ts';

const LOOK_EVERY_MS = 1000;
const ANY_VERSION = '0';

export class OwnerLag {
  /** While workers check: the version that each watch of owners has to reach, once that is known. */
  #due?: Map<KindSink, string>;

  /** @param owners The watches of the controller's own kind. */
  constructor(
    private readonly api: KubeApi,
    private readonly writer: CacheWriter,
    private readonly owners: readonly KindSink[],
  ) {}

  /** Call it before the cache shows a list of children. */
  begin(): Promise<void> {
    this.#due = new Map();
    return this.writer.setOwnersMayLag(true);
  }

  /** Call it before the cache shows that a child was deleted, which is noted only for an owner that it has. */
  async beginIfListingOwners(): Promise<void> {
    if (this.owners.some(({ wholeAt }) => wholeAt === undefined)) await this.begin();
  }

  /** A list that is asked for now is later than any so far, whatever its version. */
  noteListOf(owner: KindSink): void {
    this.#due?.set(owner, ANY_VERSION);
  }

  async endIfCaughtUp(): Promise<void> {
    if (!this.#due || !this.owners.every((owner) => this.#hasCaughtUp(owner))) return;
    this.#due = undefined;
    await this.writer.setOwnersMayLag(false);
  }

  /** Resolves when aborted. */
  async run(signal: AbortSignal): Promise<void> {
    for (await sleep(LOOK_EVERY_MS, signal); !signal.aborted; await sleep(LOOK_EVERY_MS, signal)) {
      await this.#learnWhatIsDue(signal);
      if (!signal.aborted) await this.endIfCaughtUp();
    }
  }

  #hasCaughtUp(owner: KindSink): boolean {
    const due = this.#due?.get(owner);
    return due !== undefined && owner.wholeAt !== undefined && BigInt(owner.wholeAt) >= BigInt(due);
  }

  /** The children's own version would not do, since those of two kinds cannot be compared. */
  async #learnWhatIsDue(signal: AbortSignal): Promise<void> {
    // If children are listed again meanwhile, the answers go to a map that is no longer used.
    const due = this.#due;
    for (const owner of this.owners) {
      if (!due || due.has(owner) || owner.wholeAt === undefined) continue;
      // The owners' own watch tells of trouble with the API server, and this is asked again.
      const version = await currentVersionOf(this.api, owner.scope, signal).catch(() => undefined);
      if (version) due.set(owner, version);
    }
  }
}
