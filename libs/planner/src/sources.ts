import type { KubeObject } from '@stocktake/core';
import {
  resourceName,
  toSource,
  type AnyKind,
  type Controller,
  type Owned,
  type Readable,
  type Resource,
  type Source,
} from '@stocktake/declarations';

export function isSameKind(a: Resource, b: Resource): boolean {
  return a.plural === b.plural && a.group === b.group;
}

/** Every kind that a controller caches, once each, its own kind first. */
export function sourcesOf(controller: Controller): Source[] {
  const related = [...controller.owns, ...controller.watches].map((entry) => entry.source);
  return [controller.for, ...related].filter(
    (source, at, all) =>
      all.findIndex((other) => isSameKind(other.resource, source.resource)) === at,
  );
}

/** On each child of a kind that is found at run time: its controller's name. Only those are watched. */
export const CONTROLLER_LABEL = 'stocktake.dev/controller';

/** Gives the entry of `owns` that takes every kind of a group. One that names the group comes before `*`. */
export function anyKindFor({ anyKinds }: Controller, group: string): AnyKind | undefined {
  return (
    anyKinds?.find(({ groups }) => groups.includes(group)) ??
    anyKinds?.find(({ groups }) => groups.includes('*'))
  );
}

/** Whether an entry comes from `anyKind`, and not from a kind that the controller names. */
export const isFoundAtRunTime = (entry: Owned | Source): boolean => 'groups' in entry;

const declaredOwned = ({ owns }: Controller, resource: Resource) =>
  owns.find((entry) => isSameKind(entry.source.resource, resource));

export function ownedEntry(controller: Controller, resource: Resource): Owned | undefined {
  const declared = declaredOwned(controller, resource);
  const anyKind = !declared && anyKindFor(controller, resource.group);
  if (!anyKind) return declared || undefined;
  const labelSelector = `${CONTROLLER_LABEL}=${controller.name}`;
  const found = { resource, labelSelector, groups: anyKind.groups };
  // The cache holds a kind once, so one that is in `for` or `watches` stays as it is there.
  const cached = sourcesOf(controller).find((source) => isSameKind(source.resource, resource));
  return { ...anyKind, source: cached ?? found };
}

/** Gives the entry of a kind that `owns` names. */
export function ownedOrThrow(controller: Controller, from: Readable<KubeObject>): Owned {
  const { resource } = toSource(from);
  const owned = declaredOwned(controller, resource);
  if (owned) return owned;
  throw new Error(
    `controller "${controller.name}" asks for ${resource.kind} children: add the kind to owns`,
  );
}

/** The kind behind a read, which the controller must have declared. */
export function declaredResource(controller: Controller, from: Readable<KubeObject>): Resource {
  const source = toSource(from);
  const { resource } = source;
  const matches = (entry: { source: Source }) => isSameKind(entry.source.resource, resource);
  if (
    matches({ source: controller.for }) ||
    controller.owns.some(matches) ||
    controller.watches.some(matches) ||
    isFoundAtRunTime(source)
  ) {
    return resource;
  }
  throw new Error(
    `controller "${controller.name}" reads ${resourceName(resource)}, which it does not cache: add it to owns or watches`,
  );
}

export function fieldManagerOf(controller: Pick<Controller, 'name'>): string {
  return `stocktake-${controller.name}`;
}

export function describeObject({ kind, metadata }: KubeObject): string {
  return `${kind} ${metadata.namespace ? `${metadata.namespace}/` : ''}${metadata.name}`;
}

/** The namespaces in which to watch a kind; `undefined` stands for the whole cluster. */
export function watchedNamespaces(
  source: Source,
  chosen: readonly string[],
): (string | undefined)[] {
  if (source.resource.scope === 'Cluster') return [undefined];
  if (source.namespace) return [source.namespace];
  return chosen.length > 0 ? [...new Set(chosen)] : [undefined];
}
