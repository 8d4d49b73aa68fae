import {
  digest,
  firstDifference,
  isRecord,
  jsonEqual,
  parseJson,
  type KubeObject,
} from '@stocktake/core';
import { isBuiltin, isZeroValue, type ChildPolicy, type Source } from '@stocktake/declarations';

/** Holds a digest of what was last applied, so that a change of mind shows without a comparison. */
export const APPLIED_ANNOTATION = 'stocktake.dev/applied';

/** Stands in for a Secret's digest, from which a short secret could be guessed. */
export const CONCEALED = 'concealed';

type FieldSet = Record<string, unknown>;

/** A child that is never updated needs no digest, and may hold a password. */
export function stampApplied(child: KubeObject, { update }: ChildPolicy): KubeObject {
  return withAppliedDigest(child, update === 'never' ? 'once' : digest(child));
}

export function appliedDigestOf({ metadata }: KubeObject): string | undefined {
  return metadata.annotations?.[APPLIED_ANNOTATION];
}

export function withAppliedDigest(object: KubeObject, applied: string): KubeObject {
  const annotations = { ...object.metadata.annotations, [APPLIED_ANNOTATION]: applied };
  return { ...object, metadata: { ...object.metadata, annotations } };
}

function isBlank(value: unknown): boolean {
  if (value === undefined || value === null) return true;
  return Array.isArray(value)
    ? value.length === 0
    : isRecord(value) && Object.values(value).every(isBlank);
}

export function namesItem(path: string, item: unknown): boolean {
  if (path.startsWith('v:')) return jsonEqual(parseJson(path.slice(2)), item);
  if (!path.startsWith('k:') || !isRecord(item)) return false;
  // A key field that we left out, such as a port's protocol, was defaulted by the server.
  return Object.entries(parseJson<FieldSet>(path.slice(2))).every(
    ([field, value]) => item[field] === undefined || item[field] === value,
  );
}

/** What the cache has at one place of a child. */
interface Cached {
  value: unknown;
  /** Whether a field that it lacks is one that the child lacks. */
  isComplete: boolean;
}

/**
 * Whether others have changed or removed every field of an object. Where a CRD has no schema, what that
 * leaves of our record looks like the record of an object that we hold whole, so only values can tell.
 */
function isAllTaken(wanted: unknown, { value: live, isComplete }: Cached): boolean {
  if (!isRecord(wanted) || !isRecord(live)) return false;
  const stated = Object.entries(wanted).filter(([, part]) => !isBlank(part));
  const isTaken = ([key, part]: [string, unknown]) =>
    live[key] === undefined
      ? isComplete && !isZeroValue(part)
      : firstDifference(part, live[key]) !== undefined;
  return stated.length > 0 && stated.every(isTaken);
}

/** Whether a managedFields set still holds every field of `wanted`. */
function holds(fields: unknown, wanted: unknown, cached: Cached): boolean {
  if (!isRecord(fields)) return isBlank(wanted);
  const paths = Object.keys(fields);
  if (paths.length === 0) return !isAllTaken(wanted, cached);
  const { value: live, isComplete } = cached;
  if (Array.isArray(wanted)) {
    const itemAt = (path: string): unknown =>
      Array.isArray(live) ? live.find((item) => namesItem(path, item)) : undefined;
    return wanted.every((item) =>
      paths.some(
        (path) =>
          namesItem(path, item) && holds(fields[path], item, { value: itemAt(path), isComplete }),
      ),
    );
  }
  return (
    !isRecord(wanted) ||
    Object.entries(wanted).every(([key, part]) =>
      holds(fields[`f:${key}`], part, { value: isRecord(live) && live[key], isComplete }),
    )
  );
}

/** The fields that our last apply still holds. Of the other managers', the cache has at most the status. */
export function appliedFieldsOf({ metadata }: KubeObject): FieldSet | undefined {
  return metadata.managedFields?.find(({ subresource }) => !subresource)?.fieldsV1;
}

export function bodyOf(object: KubeObject): Record<string, unknown> {
  const { apiVersion, kind, metadata, status, ...body } = object as KubeObject & {
    status?: unknown;
  };
  return body;
}

/**
 * Whoever changes or removes a field takes it out of our managedFields entry. Reading that,
 * and not the values, makes the server's defaults and respellings irrelevant.
 */
export function hasDrifted(wanted: KubeObject, live: KubeObject, source: Source): boolean {
  const { labels, annotations, ownerReferences, finalizers } = wanted.metadata;
  if (appliedDigestOf(live) !== appliedDigestOf(wanted)) return true;
  const stated = {
    ...bodyOf(wanted),
    metadata: { labels, annotations, ownerReferences, finalizers },
  };
  // A built-in kind has a schema throughout, and respells values.
  const value = isBuiltin(source.resource) ? undefined : live;
  return !holds(appliedFieldsOf(live), stated, { value, isComplete: !('keep' in source) });
}

function includesAll(
  live: Record<string, string> = {},
  wanted: Record<string, string> = {},
): boolean {
  return Object.entries(wanted).every(([key, value]) => live[key] === value);
}

/** Drift for `exact` children: any difference in the body, or in our own metadata. */
export function differsByValue(wanted: KubeObject, live: KubeObject): boolean {
  const liveOwners = live.metadata.ownerReferences ?? [];
  return !(
    jsonEqual(bodyOf(wanted), bodyOf(live)) &&
    includesAll(live.metadata.labels, wanted.metadata.labels) &&
    includesAll(live.metadata.annotations, wanted.metadata.annotations) &&
    (wanted.metadata.ownerReferences ?? []).every((owner) =>
      liveOwners.some((other) => jsonEqual(owner, other)),
    )
  );
}
