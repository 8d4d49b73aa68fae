import type { CacheReader } from '@stocktake/cache';
import {
  matchesSelector,
  parseKey,
  parseSelector,
  unlessNotFound,
  type KubeObject,
  type ObjectKey,
} from '@stocktake/core';
import type { Controller } from '@stocktake/declarations';
import { targetOf, type KubeApi } from '@stocktake/kube';
import {
  ownedKinds,
  projectorFor,
  TRACKED_INDEX,
  watchedNamespaces,
  type ServedKind,
} from '@stocktake/planner';
import pLimit from 'p-limit';

const DELETES_AT_ONCE = 16;

export interface Sweep {
  controller: Controller;
  api: KubeApi;
  reader: CacheReader;
  servedKinds: readonly ServedKind[];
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
  const limit = pLimit(DELETES_AT_ONCE);
  let isGone: boolean | undefined;
  const kinds = ownedKinds(controller, sweep.servedKinds);
  for (const { source } of kinds.filter(({ anyNamespace }) => anyNamespace)) {
    const remove = ({ metadata }: KubeObject) => {
      const { uid, resourceVersion } = metadata;
      const body = { propagationPolicy: 'Background', preconditions: { uid, resourceVersion } };
      return unlessNotFound(
        api.call(targetOf(source.resource, metadata), { method: 'DELETE', body }),
      );
    };
    for await (const page of reader.findInPages(source, TRACKED_INDEX, key)) {
      const orphans = page.filter(({ metadata }) => !metadata.deletionTimestamp);
      if (orphans.length === 0) continue;
      isGone ??= await hasLeft(sweep, parseKey(key));
      if (!isGone) return;
      const results = await Promise.allSettled(orphans.map((orphan) => limit(remove, orphan)));
      const failed = results.find((result) => result.status === 'rejected');
      if (failed) throw failed.reason;
    }
  }
}
