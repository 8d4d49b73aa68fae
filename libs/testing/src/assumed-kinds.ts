// What stands in for discovery when a controller with `anyKind` is tested with no cluster.
import { groupOf, type KubeObject } from '@stocktake/core';
import {
  builtinResource,
  externalResource,
  type Controller,
  type KindName,
  type Resource,
} from '@stocktake/declarations';
import type { MemoryCache, ReconcileEnvironment, ServedKind } from '@stocktake/planner';

function guessResource({ apiVersion, kind }: KindName): Resource {
  const group = groupOf(apiVersion);
  const version = apiVersion.slice(apiVersion.indexOf('/') + 1);
  return externalResource({ ...builtinResource(group, kind), group, version, kind });
}

/** Fills the cache with the objects of such kinds, and gives what planning needs to know of them. */
export function assumeKinds(
  controller: Controller,
  cache: MemoryCache,
  objects: KubeObject[],
  only: Resource[] | undefined,
): Partial<ReconcileEnvironment> {
  if (!controller.anyKinds) return {};
  const assumeServed = ({ apiVersion, kind }: KindName): ServedKind | undefined => {
    const resource =
      only && !builtinResource(groupOf(apiVersion), kind)
        ? only.find((one) => one.apiVersion === apiVersion && one.kind === kind)
        : guessResource({ apiVersion, kind });
    if (!resource) return undefined;
    const { group, version, plural, scope } = resource;
    const served = { group, version, kind, plural, scope, versions: [version] };
    const isKnown = cache.servedKinds.some((one) => one.group === group && one.kind === kind);
    const source = isKnown ? undefined : cache.addKind(served);
    if (source) cache.add(source, structuredClone(objects));
    return served;
  };
  for (const object of objects) assumeServed(object);
  return { servedKinds: cache.servedKinds, assumeServed };
}
