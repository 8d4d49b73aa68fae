import { digest } from '@stocktake/core';
import { resourceName, type Controller } from '@stocktake/declarations';
import { sourcesOf } from '@stocktake/planner';
import type { QueueStore } from '@stocktake/queue';

/** Where one controller's cache lives. */
export class CacheAddress {
  /** Tells apart declarations whose caches cannot stand in for each other. */
  readonly shape: string;
  /** The kind that the controller is for. */
  readonly primary: string;

  constructor(
    readonly store: QueueStore,
    readonly controller: Controller,
  ) {
    this.primary = resourceName(controller.for.resource);
    this.shape = digest([
      ...sourcesOf(controller).map((source) => [
        source.resource.apiVersion,
        source.resource.kind,
        source.labelSelector,
        Object.keys(source.indexes ?? {}),
        controller.owns.some((owned) => owned.source.resource === source.resource),
      ]),
      ...(controller.anyKinds ?? []).map(({ groups, anyNamespace }) => [groups, anyNamespace]),
    ]);
  }
}
