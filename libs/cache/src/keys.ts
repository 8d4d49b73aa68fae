import { digest } from '@stocktake/core';
import { resourceName, type Controller, type Resource } from '@stocktake/declarations';
import { sourcesOf } from '@stocktake/planner';
import { controllerPrefix, type RedisClient } from '@stocktake/queue';

/** Where one controller's data lives. `lua.ts` spells the same keys for the scripts. */
export class CacheAddress {
  readonly prefix: string;
  /** Tells apart declarations whose caches cannot stand in for each other. */
  readonly shape: string;
  readonly primary: string;

  constructor(
    readonly redis: RedisClient,
    instance: string,
    readonly controller: Controller,
  ) {
    this.prefix = controllerPrefix(instance, controller.name);
    this.primary = resourceName(controller.for.resource);
    this.shape = digest(
      sourcesOf(controller).map((source) => [
        source.resource.apiVersion,
        source.resource.kind,
        source.labelSelector,
        Object.keys(source.indexes ?? {}),
        controller.owns.some((owned) => owned.source.resource === source.resource),
      ]),
    );
  }

  /** Scripts get the prefix as their one key, which routes them to the controller's slot. */
  get scriptKeys(): string[] {
    return [this.prefix];
  }

  index(resource: Resource): string {
    return `${this.prefix}:index:${resourceName(resource)}`;
  }

  objects(resource: Resource): string {
    return `${this.prefix}:objects:${resourceName(resource)}`;
  }
}
