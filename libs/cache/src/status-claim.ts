import type { KubeObject } from '@stocktake/core';
import type { StatusChange } from '@stocktake/planner';
import {
  claimCallOf,
  defineKeyScript,
  parseField,
  type ClaimCall,
  type Delivery,
  type KeyTask,
  type WorkItem,
} from '@stocktake/queue';
import type { CacheAddress } from './address.ts';
import { decodeEntry } from './entry.ts';
import { ENTRIES } from './lua.ts';
import { ADD_EVENTS, type QueuedEvents } from './queued-events.ts';
import {
  CHECK_STEP,
  NotReadyError,
  type RollbackGuard,
  type StepBounds,
} from './rollback-guard.ts';
import { WRITE_THROUGH, type WriteThrough } from './write-through.ts';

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

const take = defineKeyScript<
  ClaimCall & { queue: string; primary: string; bounds: StepBounds },
  { step: string; isTrusted: boolean; taken?: Taken }
>(
  `${ENTRIES}${CHECK_STEP}`,
  `local step, isTrusted = checkStep(call.bounds)
  local key, item = call.key, isTrusted and claim(call.queue, call)
  if not item then return {step = step, isTrusted = isTrusted} end
  local status = call.queue == 'status' and get(key, 'status')
  return {step = step, isTrusted = true, taken = {item = item, events = get(key, call.queue .. ':events'),
    status = status, entry = status and entryOf(call.primary, key), isInDoubt = status and isStatusInDoubt(key)}}`,
);

type Hold = { queue: string; key: string; holder: string; primary: string };

const isHeld = defineKeyScript<Hold, boolean>('', `return isHolder(call.queue, call)`);

const settle = defineKeyScript<Hold & Settlement, string | false>(
  `${WRITE_THROUGH}${ADD_EVENTS}`,
  `local queue, key, later = call.queue, call.key, false
  if call.write then writeThrough(call.write) end
  if isHolder(queue, call) then
    -- A key that is dirty again may have a newer status, so that is left for the next pass.
    local isLatest = not get(key, queue .. ':item')
    if isLatest and call.refusal then set(key, 'refusal', call.refusal) end
    if isLatest and call.settledAt then
      redis.call('HDEL', recordOf(key), 'status', 'statusStep', 'refusal')
      local entry = entryOf(call.primary, key)
      later = entry and isOlder(call.settledAt, versionOf(entry)) and entry
    end
    addEvents(queue, key, call.recorded)
    if call.retry then markDirty(queue, call.retry) end
    release(queue, key)
  end
  schedule(queue, key)
  return later`,
);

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

  /** Releases the key. Returns the cached object if that has changed since the status was settled. */
  async settle(settlement: Settlement): Promise<KubeObject | undefined> {
    const later = await settle(this.address.store, { ...this.hold, ...settlement });
    return later ? decodeEntry(later) : undefined;
  }
}
