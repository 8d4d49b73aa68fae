import { matchesSelector, parseKey, parseSelector, type ObjectKey } from '@stocktake/core';
import type { Controller, Reader } from '@stocktake/declarations';
import { targetOf, unlessNotFound, type KubeApi } from '@stocktake/kube';
import { projectorFor, TRACKED_INDEX, watchedNamespaces } from '@stocktake/planner';

export interface Sweep {
  controller: Controller;
  api: KubeApi;
  reader: Reader;
  /** Empty for all. */
  namespaces: readonly string[];
}

/** Absent from the cache is not deleted, so the API server is asked. */
async function hasLeft({ controller, api, namespaces }: Sweep, key: ObjectKey): Promise<boolean> {
  const source = controller.for;
  const scopes = watchedNamespaces(source, namespaces);
  // Another installation looks after other namespaces.
  if (!scopes.includes(undefined) && !scopes.includes(key.namespace)) return false;
  const live = await api.get(source.resource, key);
  return (
    !live ||
    !projectorFor(controller, source)(live) ||
    !matchesSelector(parseSelector(source.labelSelector), live.metadata.labels)
  );
}

/** Does for `anyNamespace` children what the garbage collector does for the others. */
export async function removeOrphans(sweep: Sweep, key: string): Promise<void> {
  const { controller, api, reader } = sweep;
  const found = await Promise.all(
    controller.owns
      .filter(({ anyNamespace }) => anyNamespace)
      .map(async ({ source }) =>
        (await reader.find(source, TRACKED_INDEX, key)).map((child) => ({ source, child })),
      ),
  );
  const orphans = found.flat().filter(({ child }) => !child.metadata.deletionTimestamp);
  if (orphans.length === 0 || !(await hasLeft(sweep, parseKey(key)))) return;
  for (const { source, child } of orphans) {
    const { uid, resourceVersion } = child.metadata;
    const body = { propagationPolicy: 'Background', preconditions: { uid, resourceVersion } };
    await unlessNotFound(
      api.call(targetOf(source.resource, child.metadata), { method: 'DELETE', body }),
    );
  }
}
