import type { KubeObject } from '@stocktake/core';
import type { Controller } from '@stocktake/declarations';
import { holdsFinalizer, isPresent } from './left-scope.ts';
import { faultOf } from './unreadable.ts';
import { withLenientSpec } from './validation.ts';

/** Whether the object should hold the controller's finalizer. */
export function wantsFinalizer(controller: Controller, object: KubeObject): boolean {
  const { finalizer } = controller;
  if (!finalizer || object.metadata.deletionTimestamp || !isPresent(object)) return false;
  if (faultOf(object)) return holdsFinalizer(controller, object);
  return finalizer.when?.(withLenientSpec(controller, object)) ?? true;
}

/** Whether the object is cleaned up, and not reconciled. */
export function isCleaningUp(controller: Controller, object: KubeObject): boolean {
  if (object.metadata.deletionTimestamp) return true;
  return holdsFinalizer(controller, object) && !wantsFinalizer(controller, object);
}
