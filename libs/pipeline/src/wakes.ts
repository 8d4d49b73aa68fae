import { jsonEqual, messageOf, withDeadline, type KubeObject } from '@stocktake/core';
import type { Controller, Reader, Resource } from '@stocktake/declarations';
import { MirrorError, type MirrorChange } from '@stocktake/mirror';
import { describeObject, isSameKind, ownedEntry, ownerKeyOf, storageKey } from '@stocktake/planner';
import type { Logger } from '@stocktake/runtime';

const MAP_DEADLINE_MS = 30_000;

export interface WakeContext {
  controller: Controller;
  reader: Reader;
  log: Logger;
}

/** The keys that the controller's `watches` name for these versions of one object. */
export async function mappedKeys(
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
        if (error instanceof MirrorError) throw error;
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

/** The watch often brings our own status write before the status-writer has recorded it. */
function isOwnStatusWrite({ before, after, hasPendingStatus }: MirrorChange): boolean {
  if (!hasPendingStatus || !before || !after) return false;
  const rest = (object: KubeObject) => ({
    ...object,
    status: undefined,
    metadata: { ...object.metadata, resourceVersion: undefined },
  });
  return jsonEqual(rest(before), rest(after));
}

/** Every key that must run because of one change. */
export async function keysToWake(
  context: WakeContext,
  resource: Resource,
  change: MirrorChange,
): Promise<string[]> {
  const { controller } = context;
  const primary = controller.for.resource;
  const versions = [change.before, change.after].filter((object) => object !== undefined);
  const keys = new Set([...change.waiters, ...(await mappedKeys(context, resource, versions))]);
  if (isSameKind(primary, resource) && !isOwnStatusWrite(change)) keys.add(change.key);
  if (ownedEntry(controller, resource)) {
    const owners = versions.map((object) => ownerKeyOf(controller, object));
    for (const owner of owners) if (owner) keys.add(storageKey(primary, owner));
  }
  return [...keys];
}
