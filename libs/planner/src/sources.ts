import type { KubeObject } from '@stocktake/core';
import {
  resourceName,
  toSource,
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

export function ownedEntry(controller: Controller, resource: Resource): Owned | undefined {
  return controller.owns.find((entry) => isSameKind(entry.source.resource, resource));
}

/** The kind behind a read, which the controller must have declared. */
export function declaredResource(controller: Controller, from: Readable<KubeObject>): Resource {
  const { resource } = toSource(from);
  const matches = (entry: { source: Source }) => isSameKind(entry.source.resource, resource);
  if (
    matches({ source: controller.for }) ||
    controller.owns.some(matches) ||
    controller.watches.some(matches)
  ) {
    return resource;
  }
  throw new Error(
    `controller "${controller.name}" reads ${resourceName(resource)}, which it does not mirror: add it to owns or watches`,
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
