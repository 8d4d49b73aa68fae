import {
  controllerOf,
  formatKey,
  groupOf,
  parseKey,
  type KubeObject,
  type ObjectKey,
} from '@stocktake/core';
import type { Controller } from '@stocktake/declarations';

/** The built-in index of owned kinds, by their controller's uid. */
export const OWNER_INDEX = '@owner';
/** The same for `anyNamespace` children, by their owner's key, which outlasts the owner. */
export const TRACKED_INDEX = '@tracked';

/** On an `anyNamespace` child: its owner's uid. */
export const OWNER_LABEL = 'stocktake.dev/owner-uid';
/** `CONTROLLER:KEY`. A name can be too long for a label. */
export const OWNER_ANNOTATION = 'stocktake.dev/owner';

export function trackingOf(controller: Controller, { metadata }: KubeObject) {
  return {
    labels: { [OWNER_LABEL]: metadata.uid ?? '' },
    annotations: { [OWNER_ANNOTATION]: `${controller.name}:${formatKey(metadata)}` },
  };
}

/** The key of the owner that an `anyNamespace` child names. */
export function trackedOwnerOf(controller: Controller, child: KubeObject): string | undefined {
  const prefix = `${controller.name}:`;
  const owner = child.metadata.annotations?.[OWNER_ANNOTATION];
  return owner?.startsWith(prefix) ? owner.slice(prefix.length) : undefined;
}

/** The object of the controller's own kind that this one is a child of. */
export function ownerKeyOf(controller: Controller, object: KubeObject): ObjectKey | undefined {
  const tracked = trackedOwnerOf(controller, object);
  if (tracked !== undefined) return parseKey(tracked);
  const owner = controllerOf(object);
  const { group, kind, scope } = controller.for.resource;
  if (owner?.kind !== kind || groupOf(owner.apiVersion) !== group) return undefined;
  return {
    name: owner.name,
    namespace: scope === 'Cluster' ? undefined : object.metadata.namespace,
  };
}
