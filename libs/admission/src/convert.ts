import type { KubeObject, ObjectMeta } from '@stocktake/core';
import { fromModel, resourceName, type Resource } from '@stocktake/declarations';
import { statusOf } from '@stocktake/planner';

/** Every version of each kind, the base first. A version brings its base with it. */
export function versionsByKind(resources: readonly Resource[]): Map<string, Resource[]> {
  const kinds = new Map<string, Resource[]>();
  for (const resource of new Set(
    resources.flatMap((one) => (one.conversion ? [one.conversion.base, one] : [one])),
  )) {
    kinds.set(resourceName(resource), [...(kinds.get(resourceName(resource)) ?? []), resource]);
  }
  return kinds;
}

/** The kinds that have several versions, by the path at which their conversion is served. */
export function conversionsOf(resources: readonly Resource[]): Map<string, Resource[]> {
  const convertible = [...versionsByKind(resources)].filter(([, versions]) =>
    versions.some(({ conversion }) => conversion),
  );
  return new Map(convertible.map(([name, versions]) => [`/convert/${name}`, versions]));
}

function step(
  object: KubeObject,
  to: Resource,
  change: (object: KubeObject) => object,
): KubeObject {
  const { metadata: own, ...fields } = fromModel<{ metadata?: ObjectMeta }>(
    change(structuredClone(object)),
  );
  const { labels, annotations } = { ...object.metadata, ...own };
  const metadata = { ...object.metadata, labels, annotations };
  const converted = {
    status: statusOf(object),
    ...fields,
    apiVersion: to.apiVersion,
    kind: to.kind,
    metadata,
  };
  return converted;
}

/** Converts by way of the base version. */
export function convertObject(
  object: KubeObject,
  apiVersion: string,
  versions: readonly Resource[],
): KubeObject {
  const find = (wanted: string) => {
    const found = versions.find(
      (version) => version.apiVersion === wanted && version.kind === object.kind,
    );
    if (found) return found;
    throw new Error(`${object.kind} has no version ${wanted} here: export it from the module`);
  };
  const [from, to] = [find(object.apiVersion), find(apiVersion)];
  if (from === to) return object;
  const [up, down] = [from.conversion, to.conversion];
  const base = up ? step(object, up.base, (given) => up.toBase(given)) : object;
  return down ? step(base, to, (given) => down.fromBase(given)) : base;
}
