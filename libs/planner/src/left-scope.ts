// An object that leaves a selector or a `keep` while it holds our finalizer stays in the cache,
// marked and hidden from reads, until it has been cleaned up.

import type { KubeObject } from '@stocktake/core';
import type { Controller, Source } from '@stocktake/declarations';

export type ScopeLimit = 'selector' | 'keep';

const MARK = '@left';

export function markLeftScope(object: KubeObject, from: ScopeLimit): KubeObject {
  return Object.assign({ ...object }, { [MARK]: from });
}

export function leftScopeBy(object: KubeObject): ScopeLimit | undefined {
  return (object as { [MARK]?: ScopeLimit })[MARK];
}

export function isPresent(object: KubeObject): boolean {
  return leftScopeBy(object) === undefined;
}

export function withoutMark(object: KubeObject): KubeObject {
  const { [MARK]: _from, ...rest } = object as KubeObject & { [MARK]?: ScopeLimit };
  return rest;
}

export function holdsFinalizer({ finalizer }: Controller, { metadata }: KubeObject): boolean {
  return finalizer !== undefined && metadata.finalizers?.includes(finalizer.name) === true;
}

/** The selector for the API server. A controller with a finalizer must also see what has left its own. */
export function watchSelectorOf(controller: Controller, source: Source): string | undefined {
  return controller.finalizer && source === controller.for ? undefined : source.labelSelector;
}
