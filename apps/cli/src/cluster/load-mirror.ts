import { isApiError } from '@stocktake/core';
import { resourceName, type Controller, type Source } from '@stocktake/declarations';
import { KubeApi, listPages } from '@stocktake/kube';
import { MemoryMirror, sourcesOf, watchedNamespaces } from '@stocktake/planner';

async function fill(
  mirror: MemoryMirror,
  api: KubeApi,
  source: Source,
  namespace?: string,
): Promise<boolean> {
  const { resource, labelSelector, optional } = source;
  try {
    for await (const { items } of listPages(api, resource, { namespace, labelSelector }))
      mirror.add(source, items);
    return true;
  } catch (error) {
    if (isApiError(error, 404) || (optional === 'even-if-forbidden' && isApiError(error, 403)))
      return Boolean(optional);
    throw error;
  }
}

/** Lists what a controller mirrors. Gives the reason instead when a CRD that it waits for is missing. */
export async function loadMirror(
  api: KubeApi,
  controller: Controller,
  namespacesFor: (source: Source) => readonly string[],
): Promise<MemoryMirror | string> {
  const mirror = new MemoryMirror(controller);
  for (const source of sourcesOf(controller)) {
    for (const namespace of watchedNamespaces(source, namespacesFor(source))) {
      if (!(await fill(mirror, api, source, namespace)))
        return `the cluster has no ${resourceName(source.resource)}`;
    }
  }
  return mirror;
}
