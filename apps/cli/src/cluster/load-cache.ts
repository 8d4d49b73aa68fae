import { isApiError } from '@stocktake/core';
import { resourceName, type Controller, type Source } from '@stocktake/declarations';
import { discoverGroups, KubeApi, listPages } from '@stocktake/kube';
import {
  groupsFoundAtRunTime,
  MemoryCache,
  sourcesOf,
  watchedNamespaces,
} from '@stocktake/planner';

async function fill(
  cache: MemoryCache,
  api: KubeApi,
  source: Source,
  namespace?: string,
): Promise<boolean> {
  const { resource, labelSelector, optional } = source;
  try {
    for await (const { items } of listPages(api, resource, { namespace, labelSelector }))
      cache.add(source, items);
    return true;
  } catch (error) {
    if (isApiError(error, 404) || (optional === 'even-if-forbidden' && isApiError(error, 403)))
      return Boolean(optional);
    throw error;
  }
}

/** Gives the sources of the kinds behind `anyKind`. */
async function addFoundKinds(cache: MemoryCache, api: KubeApi, controller: Controller) {
  if (!controller.anyKinds) return [];
  const { kinds } = await discoverGroups(api.transport, groupsFoundAtRunTime(controller));
  return kinds.flatMap((kind) => cache.addKind(kind) ?? []);
}

/** Lists what a controller caches. Gives the reason instead when a CRD that it waits for is missing. */
export async function loadCache(
  api: KubeApi,
  controller: Controller,
  namespacesFor: (source: Source) => readonly string[],
): Promise<MemoryCache | string> {
  const cache = new MemoryCache(controller);
  for (const source of [
    ...sourcesOf(controller),
    ...(await addFoundKinds(cache, api, controller)),
  ]) {
    for (const namespace of watchedNamespaces(source, namespacesFor(source))) {
      if (!(await fill(cache, api, source, namespace)))
        return `the cluster has no ${resourceName(source.resource)}`;
    }
  }
  return cache;
}
