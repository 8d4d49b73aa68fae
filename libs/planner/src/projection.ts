import {
  controllerOf,
  matchesSelector,
  parseSelector,
  type KubeObject,
  type ManagedFieldsEntry,
  type ObjectMeta,
} from '@stocktake/core';
import type { Controller, Owned, Source } from '@stocktake/declarations';
import { KEEP_ANNOTATION } from './claim.ts';
import { holdsFinalizer, markLeftScope } from './left-scope.ts';
import { APPLIED_ANNOTATION } from './drift.ts';
import {
  OWNER_ANNOTATION,
  OWNER_INDEX,
  ownerKeyOf,
  TRACKED_INDEX,
  trackedOwnerOf,
} from './ownership.ts';
import { isSecret, withoutSecretData } from './secrets.ts';
import {
  CONTROLLER_LABEL,
  fieldManagerOf,
  isFoundAtRunTime,
  isSameKind,
  ownedEntry,
} from './sources.ts';
import { statusRecords } from './status-owners.ts';
import { hasStatus, statusOf } from './status.ts';
import { faultFrom, isWhole, markFault, type Fault } from './unreadable.ts';

/** An object as the cache holds it. */
export interface Projection {
  object: KubeObject;
  indexEntries: [index: string, value: string][];
  /** It lacks a part that nobody chose to drop, so every new version counts as a change. */
  isPartial?: boolean;
  /** What a `keep` or an index threw. The object is then marked. */
  failure?: { fault: Fault; error: unknown };
}

/** Trims an object for the cache; `undefined` leaves it out. */
export type Projector = (object: KubeObject) => Projection | undefined;

// It holds a full copy of the object, secrets included.
const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';

function withoutLastApplied(annotations: ObjectMeta['annotations']): ObjectMeta['annotations'] {
  if (annotations?.[LAST_APPLIED] === undefined) return annotations;
  const { [LAST_APPLIED]: _copy, ...others } = annotations;
  return others;
}

function keptMetadata(kept: ObjectMeta, stored: ObjectMeta): ObjectMeta {
  return {
    name: stored.name,
    namespace: stored.namespace,
    uid: stored.uid,
    resourceVersion: stored.resourceVersion,
    generation: stored.generation,
    creationTimestamp: kept.creationTimestamp,
    deletionTimestamp: stored.deletionTimestamp,
    labels: kept.labels,
    annotations: withoutLastApplied(kept.annotations),
    finalizers: stored.finalizers,
    ownerReferences: stored.ownerReferences,
  };
}

function restoreAnnotation(kept: ObjectMeta, stored: ObjectMeta, name: string): void {
  const value = stored.annotations?.[name];
  if (value) kept.annotations = { ...kept.annotations, [name]: value };
}

/** Restores what drift detection reads, whatever `keep` dropped. */
function addApplyRecord(kept: ObjectMeta, stored: ObjectMeta, fieldManager: string): void {
  restoreAnnotation(kept, stored, APPLIED_ANNOTATION);
  kept.managedFields = stored.managedFields
    ?.filter(
      (entry) =>
        entry.manager === fieldManager && entry.operation === 'Apply' && !entry.subresource,
    )
    .map(({ manager, operation, fieldsV1 }) => ({ manager, operation, fieldsV1 }));
}

function addStatusRecords(kept: ObjectMeta, records: ManagedFieldsEntry[]): void {
  if (records.length > 0) kept.managedFields = [...(kept.managedFields ?? []), ...records];
}

function withoutBody({ apiVersion, kind, metadata }: KubeObject): KubeObject {
  return { apiVersion, kind, metadata: { name: metadata.name, labels: metadata.labels } };
}

function chooseKeep(controller: Controller, source: Source): NonNullable<Source['keep']> {
  if (source.keep) return source.keep.bind(source);
  const { resource } = source;
  const trim = isSecret(resource) ? withoutSecretData : (object: KubeObject) => object;
  const isReadInFull =
    isSameKind(controller.for.resource, resource) ||
    source.indexes !== undefined ||
    ownedEntry(controller, resource)?.adopt === true ||
    controller.watches.some((entry) => isSameKind(entry.source.resource, resource));
  // Of other people's objects of an owned kind, a controller needs only to know that they exist.
  return (object) =>
    isReadInFull || ownerKeyOf(controller, object) ? trim(object) : withoutBody(object);
}

/** Other controllers copy labels and annotations to what they make, so under `anyKind` our mark alone proves nothing. */
function isChild(controller: Controller, owned: Owned, object: KubeObject): boolean {
  if (!ownerKeyOf(controller, object)) return false;
  if (!isFoundAtRunTime(owned)) return true;
  const { labels, managedFields: writers = [] } = object.metadata;
  const isWrittenByUs = writers.some(({ manager }) => manager === fieldManagerOf(controller));
  return labels?.[CONTROLLER_LABEL] === controller.name && (isWrittenByUs || writers.length === 0);
}

function keptProjector(controller: Controller, source: Source): Projector {
  const keep = chooseKeep(controller, source);
  const owned = ownedEntry(controller, source.resource);
  const { apiVersion, kind } = source.resource;
  const indexes = Object.entries(source.indexes ?? {}) as [
    string,
    (kept: KubeObject) => string[],
  ][];
  const fieldManager = fieldManagerOf(controller);
  const isPartial = isSecret(source.resource) && !source.keep;

  const writesStatus =
    isSameKind(controller.for.resource, source.resource) && hasStatus(source.resource);

  return (stored) => {
    let failure: Projection['failure'];
    function attempt<T>(work: () => T, otherwise: () => T, index?: string): T {
      try {
        return work();
      } catch (error) {
        failure ??= { fault: faultFrom(stored, error, index), error };
        return otherwise();
      }
    }
    const kept = attempt(
      () => keep(stored),
      () => withoutBody(stored),
    );
    if (!kept) return undefined;
    const metadata = keptMetadata(kept.metadata ?? { name: '' }, stored.metadata);
    // Naming the three first fixes their order, so equal objects give equal JSON.
    const object = Object.assign({ apiVersion, kind, metadata }, kept, { metadata });
    const indexEntries = (failure ? [] : indexes).flatMap(([index, valuesOf]) =>
      attempt(
        () => [...new Set(valuesOf(object))],
        () => [],
        index,
      ).map((value): [string, string] => [index, value]),
    );
    if (owned && isChild(controller, owned, stored)) {
      const tracked = trackedOwnerOf(controller, stored);
      indexEntries.push(
        tracked ? [TRACKED_INDEX, tracked] : [OWNER_INDEX, controllerOf(stored)?.uid ?? ''],
      );
      for (const name of [OWNER_ANNOTATION, KEEP_ANNOTATION])
        restoreAnnotation(metadata, stored.metadata, name);
      if (!owned.exact) addApplyRecord(metadata, stored.metadata, fieldManager);
    }
    if (writesStatus && statusOf(object))
      addStatusRecords(metadata, statusRecords(controller, stored));
    if (!failure) return { object, indexEntries, isPartial };
    return { object: markFault(object, failure.fault), indexEntries, isPartial, failure };
  };
}

export function projectorFor(controller: Controller, source: Source): Projector {
  const project = keptProjector(controller, source);
  if (!controller.finalizer || !isSameKind(controller.for.resource, source.resource))
    return project;
  const selector = parseSelector(source.labelSelector);
  return (stored) => {
    const kept = project(stored);
    if (kept && matchesSelector(selector, stored.metadata.labels)) return kept;
    if (!holdsFinalizer(controller, stored)) return undefined;
    const { apiVersion, kind, metadata } = stored;
    const object =
      kept && isWhole(kept.object)
        ? markLeftScope(kept.object, 'selector')
        : markLeftScope(
            { apiVersion, kind, metadata: keptMetadata({ name: metadata.name }, metadata) },
            'keep',
          );
    return { object, indexEntries: [] };
  };
}
