// The kinds behind `anyKind`, as discovery finds them and the watcher tells workers of them.
import {
  externalResource,
  type Controller,
  type Owned,
  type ResourceNames,
} from '@stocktake/declarations';
import { isFoundAtRunTime, ownedEntry } from './sources.ts';

/** A kind in the version that the cluster prefers. It is plain data, since it goes through Redis. */
export interface ServedKind extends Required<ResourceNames> {
  /** Every version that is served. */
  versions: string[];
}

/** Gives how a controller owns a served kind through `anyKind`, or undefined if it does not. */
export function ownedAtRunTime(controller: Controller, kind: ServedKind): Owned | undefined {
  const owned = ownedEntry(controller, externalResource(kind));
  if (!owned || !isFoundAtRunTime(owned)) return undefined;
  const isOutOfReach =
    kind.scope === 'Cluster' && controller.for.resource.scope !== 'Cluster' && !owned.anyNamespace;
  return isOutOfReach ? undefined : owned;
}

/** Gives every kind that a controller's children can have. */
export function ownedKinds(controller: Controller, served: readonly ServedKind[]): Owned[] {
  return [...controller.owns, ...served.flatMap((kind) => ownedAtRunTime(controller, kind) ?? [])];
}

export function groupsFoundAtRunTime({ anyKinds = [] }: Controller): string[] {
  return [...new Set(anyKinds.flatMap(({ groups }) => groups))];
}
