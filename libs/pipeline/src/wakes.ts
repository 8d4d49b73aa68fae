import { jsonEqual, messageOf, withDeadline, type KubeObject } from '@stocktake/core';
import { storageKey, type Controller, type Reader, type Resource } from '@stocktake/declarations';
import { CacheError, type CacheChange } from '@stocktake/cache';
import { describeObject, isPresent, isSameKind, ownedEntry, ownerKeyOf } from '@stocktake/planner';
import type { Logger } from '@stocktake/runtime';

const MAP_DEADLINE_MS = 30_000;

export interface WakeContext {
  controller: Controller;
  reader: Reader;
  log: Logger;
}

/** The keys that the controller's `watches` name for these versions of one object. */
async function mappedKeys(
  { controller, reader, log }: WakeContext,
  resource: Resource,
  versions: readonly KubeObject[],
): Promise<string[]> {
  const watches = controller.watches.filter((watch) => isSameKind(watch.source.resource, resource));
  const lookups = watches.flatMap((watch) =>
    versions.map(async (object) => {
      try {
        const keys = await withDeadline(
          Promise.resolve(watch.map(object, reader)),
          MAP_DEADLINE_MS,
        );
        return keys.map((key) =>
          storageKey(controller.for.resource, 'metadata' in key ? key.metadata : key),
        );
      } catch (error) {
        if (error instanceof CacheError) throw error;
        log.error(
          { object: describeObject(object), error: messageOf(error) },
          "a watch's mapping failed",
        );
        return [];
      }
    }),
  );
  return (await Promise.all(lookups)).flat();
}

function differsOnlyInStatus(
  before: readonly KubeObject[],
  after: KubeObject | undefined,
): boolean {
  const rest = (object: KubeObject) => ({
    ...object,
    status: undefined,
    metadata: { ...object.metadata, resourceVersion: undefined },
  });
  return (
    after !== undefined &&
    before.length > 0 &&
    before.every((earlier) => jsonEqual(rest(earlier), rest(after)))
  );
}

/** What a key's item says woke it. Without a version, the object is gone. */
export function causeOf(resource: Resource, key: string, resourceVersion = 'gone'): string {
  return `${resource.kind} ${key} ${resourceVersion}`;
}

/**
 * Every key that must run because of one change. Workers and status-writers only show their writes
 * to the cache early. Whom a change wakes is decided here alone, when the watch brings it.
 */
export async function keysToWake(
  context: WakeContext,
  resource: Resource,
  change: CacheChange,
): Promise<string[]> {
  const { controller } = context;
  const { before, after, isOwnWrite } = change;
  const primary = controller.for.resource;
  const isPrimary = isSameKind(primary, resource);
  const versions = after ? [...before, after] : before;
  const keys = new Set([
    ...change.waiters,
    ...(await mappedKeys(context, resource, versions.filter(isPresent))),
  ]);
  if (isPrimary && !(isOwnWrite && differsOnlyInStatus(before, after))) keys.add(change.key);
  if (!ownedEntry(controller, resource)) return [...keys];

  const ownerOf = (object: KubeObject | undefined) => {
    const owner = object && ownerKeyOf(controller, object);
    return owner && storageKey(primary, owner);
  };
  const writer = isOwnWrite && !isPrimary ? ownerOf(after) : undefined;
  for (const owner of versions.map(ownerOf)) if (owner && owner !== writer) keys.add(owner);
  return [...keys];
}
