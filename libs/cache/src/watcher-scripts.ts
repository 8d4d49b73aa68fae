// The watcher's scripts. One with a `step` gives `false` unless that follows the last.
import type { LuaList } from '@stocktake/queue';
import { cacheKeyScript, cacheScript } from './lua/index.ts';
import putSource from './lua/scripts/put.lua?raw';
import setFieldsSource from './lua/scripts/set-fields.lua?raw';
import setFoundKindsSource from './lua/scripts/set-found-kinds.lua?raw';
import takeOverSource from './lua/scripts/take-over.lua?raw';
import vacateSource from './lua/scripts/vacate.lua?raw';
import wakeGroupsSource from './lua/scripts/wake-groups.lua?raw';

interface PutArgs {
  step: number;
  kind: string;
  namespace: string;
  isPrimary: boolean;
  isOwned: boolean;
  /** The watcher asks the controller which changes of these children matter. */
  isFiltered: boolean;
  primary: string;
  /** From a watch, and not from a list. */
  isLive: boolean;
  /** An empty `entry` is an object that is gone, or is not kept. */
  updates: { key: string; version: string; entry: string; owner?: string }[];
}

interface PutChange {
  /** In `updates`. */
  at: number;
  before: string[];
  isEcho: boolean;
  unblocked: LuaList<string>;
}

export const put = cacheScript<PutArgs, { changes: LuaList<PutChange>; isBusy: boolean } | false>(
  putSource,
);

/** What a watcher knows that the cache must agree with. */
export interface CacheOrigin {
  /** Names the cluster and the namespaces. A cache that was filled from others is emptied. */
  source: string;
  /** Names the code that decides what is cached. Without it, or after other code, every kind is listed. */
  code?: string;
  /** The Lease's resourceVersion, which goes back when the cluster is restored from a backup. */
  clusterVersion?: string;
  /** The last step that a watcher is known to have made. Redis has lost data if it is behind. */
  lastStep?: number;
  /** Others have acted since the cache was last kept, so it is treated as rolled back. */
  isOvertaken?: boolean;
}

export const takeOver = cacheScript<
  Required<CacheOrigin> & { kinds: string; now: number },
  { step: string; isReady: boolean; ownersMayLag: boolean; positions: Record<string, string> }
>(takeOverSource);

export const setFields = cacheScript<{ step: number; fields: Record<string, string> }, boolean>(
  setFieldsSource,
);

export const setFoundKinds = cacheScript<
  { step: number; names: string[]; servedKinds?: string },
  boolean
>(setFoundKindsSource);

export const vacate = cacheScript<{ kinds: string; need: string }>(vacateSource);

export const wakeGroups = cacheKeyScript<object>(wakeGroupsSource);
