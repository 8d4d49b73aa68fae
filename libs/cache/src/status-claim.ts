import type { KubeObject } from '@stocktake/core';
import type { StatusChange } from '@stocktake/planner';
import {
  claimCallOf,
  parseField,
  type ClaimCall,
  type Delivery,
  type KeyTask,
  type WorkItem,
} from '@stocktake/queue';
import type { CacheAddress } from './address.ts';
import { decodeEntry } from './entry.ts';
import { cacheKeyScript } from './lua/index.ts';
import isHeldSource from './lua/scripts/is-held.lua?raw';
import settleSource from './lua/scripts/settle.lua?raw';
import takeSource from './lua/scripts/take.lua?raw';
import type { QueuedEvents } from './queued-events.ts';
import { NotReadyError, type RollbackGuard, type StepBounds } from './rollback-guard.ts';
import type { WriteThrough } from './write-through.ts';

/** What a controller last wanted of one object's status, on its way to the API server. */
export interface PendingStatus {
  uid: string;
  /** The version of the object that it was computed from. */
  resourceVersion?: string;
  change: StatusChange;
  /** A digest of the whole status that the reconcile took this to give. */
  expected?: string;
  changedAt?: number;
  traceparent?: string;
}

/** One from an older generation still holds: it may be the only record of something made outside. */
export function isPendingFor(
  object: KubeObject | undefined,
  { uid, resourceVersion }: PendingStatus,
  isInDoubt: boolean,
): boolean {
  if (object?.metadata.uid !== uid) return false;
  return !isInDoubt || object.metadata.resourceVersion === resourceVersion;
}

export interface Settlement {
  /** Set once the status needs no more writing: the version of the object at that point. */
  settledAt?: string;
  write?: WriteThrough;
  /** Why the API server refuses the status. */
  refusal?: string;
  /** What has been recorded, with negative counts. */
  recorded: Record<string, { count: number }>;
  retry?: WorkItem;
}

interface Taken {
  item: WorkItem;
  events: string | false;
  status?: string | false;
  entry?: string | false;
  isInDoubt?: boolean;
}

const take = cacheKeyScript<
  ClaimCall & { queue: string; primary: string; bounds: StepBounds },
  { step: string; isTrusted: boolean; taken?: Taken }
>(takeSource);

type Hold = { queue: string; key: string; holder: string; primary: string };

const isHeld = cacheKeyScript<Hold, boolean>(isHeldSource);

const settle = cacheKeyScript<Hold & Settlement & { reconcile?: WorkItem }, string | false>(
  settleSource,
);

/** An object that changes this often while its status is settled gets a reconcile, unjudged. */
const MAX_JUDGED_VERSIONS = 3;

/** A status-writer's hold on a key, with the status and the Events that wait in its record. */
export class StatusClaim {
  readonly item: WorkItem;
  readonly events: QueuedEvents;
  readonly pending?: PendingStatus;
  readonly isInDoubt: boolean;
  readonly cached?: KubeObject;

  private constructor(
    private readonly address: CacheAddress,
    private readonly hold: Hold,
    taken: Taken,
  ) {
    this.item = taken.item;
    this.events = parseField(taken.events) ?? {};
    this.pending = parseField(taken.status);
    this.isInDoubt = taken.isInDoubt ?? false;
    this.cached = taken.entry ? decodeEntry(taken.entry) : undefined;
  }

  /** `undefined` if the key is clean, or held by a status-writer that will queue it again. */
  static async take(
    address: CacheAddress,
    guard: RollbackGuard,
    queue: string,
    delivery: Delivery<KeyTask>,
  ): Promise<StatusClaim | undefined> {
    const call = { ...claimCallOf(delivery), queue, primary: address.primary };
    const { step, isTrusted, taken } = await take(address.store, { ...call, bounds: guard.bounds });
    guard.saw(step);
    if (!isTrusted) throw new NotReadyError();
    const { key, holder, primary } = call;
    return taken && new StatusClaim(address, { queue, key, holder, primary }, taken);
  }

  isHeld(): Promise<boolean> {
    return isHeld(this.address.store, this.hold);
  }

  /**
   * Releases the key, and in the same step queues a reconcile if others have changed the status.
   * @param hasNews Tells whether they have: up to the write, or in a later version of the object.
   */
  async settle(
    settlement: Settlement,
    hasNews: (later?: KubeObject) => boolean = () => false,
  ): Promise<void> {
    const item: WorkItem = { key: this.item.key, lane: 'live', trigger: 'status modified' };
    let later: KubeObject | undefined;
    for (let judged = 0; ; judged++) {
      const unjudged = await settle(this.address.store, {
        ...this.hold,
        ...settlement,
        settledAt: later?.metadata.resourceVersion ?? settlement.settledAt,
        reconcile: judged > MAX_JUDGED_VERSIONS || hasNews(later) ? item : undefined,
      });
      if (!unjudged) return;
      later = decodeEntry(unjudged);
    }
  }
}
