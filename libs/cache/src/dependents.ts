// Keys that depend on something which the cache does not hold, such as a kubeconfig.
import { digest } from '@stocktake/core';
import type { CacheAddress } from './address.ts';
import { cacheKeyScript, cacheScript } from './lua/index.ts';
import addSource from './lua/scripts/add-dependent.lua?raw';
import wakeSource from './lua/scripts/wake-dependents.lua?raw';

const add = cacheScript<{ subject: string; key: string; now: number }>(addSource);
const wake = cacheKeyScript<{ subject: string; trigger: string }>(wakeSource);

/** Has a key woken by the subject's next change. Call it before reading the subject, or that change could be missed. */
export async function addDependent(
  { store }: CacheAddress,
  subject: string,
  key: string,
): Promise<void> {
  await add(store, { subject: digest(subject), key, now: Date.now() });
}

export async function wakeDependents(
  { store }: CacheAddress,
  subject: string,
  trigger: string,
): Promise<void> {
  await wake(store, { subject: digest(subject), trigger });
}
