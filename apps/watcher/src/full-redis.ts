import type { Controller, Source, WatchOptions } from '@stocktake/declarations';
import { listPages, type KubeApi } from '@stocktake/kube';
import { encodeEntry, vacateCache } from '@stocktake/cache';
import type { Pipeline } from '@stocktake/pipeline';
import { projectorFor, sourcesOf, watchedNamespaces } from '@stocktake/planner';
import type { WatchSettings } from './session.ts';

// Beside its own bytes: Redis' overhead on an entry, and the jobs and notes of one key.
const OVERHEAD_FACTOR = 1.5;
const BYTES_PER_ENTRY = 200;
const BYTES_PER_KEY = 1500;
const BASE_BYTES = 4 * 2 ** 20;

async function measureKind(
  api: KubeApi,
  controller: Controller,
  source: Source,
  options: WatchOptions,
): Promise<number> {
  const project = projectorFor(controller, source);
  const each = BYTES_PER_ENTRY + (source === controller.for ? BYTES_PER_KEY : 0);
  let bytes = 0;
  for await (const { items } of listPages(api, source.resource, {
    ...options,
    labelSelector: source.labelSelector,
  })) {
    for (const projection of items.map(project))
      if (projection) bytes += each + OVERHEAD_FACTOR * Buffer.byteLength(encodeEntry(projection));
  }
  return bytes;
}

async function describeNeed(
  { api, namespaces }: WatchSettings,
  controller: Controller,
  signal: AbortSignal,
): Promise<string> {
  let bytes = BASE_BYTES;
  for (const source of sourcesOf(controller)) {
    for (const namespace of watchedNamespaces(source, namespaces))
      bytes += await measureKind(api, controller, source, { namespace, signal }).catch(() => 0);
  }
  return `Redis is full, and this controller needs about ${Math.ceil(bytes / 2 ** 20)} MiB of it: raise maxmemory (the chart's redis.maxMemory), or delete objects`;
}

/**
 * A full Redis refuses even the scripts that would record a deletion. So all that the cluster can give
 * back is dropped, and the next list brings only what is left. Returns what the cache needs.
 */
export async function makeRoom(
  settings: WatchSettings,
  pipeline: Pipeline,
  signal: AbortSignal,
): Promise<string> {
  const { cache, runs, events, controller } = pipeline;
  const need = await describeNeed(settings, controller, signal);
  if (signal.aborted) return need;
  await vacateCache(cache, need);
  await Promise.all([runs.clear(), events.clear()]);
  return need;
}
