import { isApiError, type KubeObject } from '@stocktake/core';
import { resourceName, type Controller, type Source } from '@stocktake/declarations';
import { listAll, type KubeApi } from '@stocktake/kube';
import { MemoryMirror, sourcesOf, watchedNamespaces } from '@stocktake/planner';

/** Lists what a controller mirrors. Gives the reason instead when a CRD that it waits for is missing. */
export async function loadMirror(
  api: KubeApi,
  controller: Controller,
  namespacesFor: (source: Source) => readonly string[],
): Promise<MemoryMirror | string> {
  const lists: KubeObject[][] = [];
  for (const source of sourcesOf(controller)) {
    const { resource, labelSelector, optional } = source;
    for (const namespace of watchedNamespaces(source, namespacesFor(source))) {
      try {
        lists.push(await listAll(api, resource, { namespace, labelSelector }));
      } catch (error) {
        if (optional === 'even-if-forbidden' && isApiError(error, 403)) continue;
        if (!isApiError(error, 404)) throw error;
        if (!optional) return `the cluster has no ${resourceName(resource)}`;
      }
    }
  }
  return new MemoryMirror(controller, lists.flat());
}
