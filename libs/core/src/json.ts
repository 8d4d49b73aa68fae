import { createHash } from 'node:crypto';
import type { FieldPath } from './field-path.ts';
import { toJson } from './json-text.ts';
import { isRecord } from './object.ts';

/** Equality as JSON: key order does not matter, and an undefined field is an absent one. */
export function jsonEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (Array.isArray(a)) {
    return (
      Array.isArray(b) && a.length === b.length && a.every((item, at) => jsonEqual(item, b[at]))
    );
  }
  if (!isRecord(a) || !isRecord(b)) return false;
  return (
    Object.keys(a).every((key) => jsonEqual(a[key], Object.hasOwn(b, key) ? b[key] : undefined)) &&
    Object.keys(b).every((key) => b[key] === undefined || Object.hasOwn(a, key))
  );
}

function sortKeys(_key: string, value: unknown): unknown {
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** A short digest of a JSON value that ignores key order. */
export function digest(value: unknown): string {
  return createHash('sha256').update(toJson(value, sortKeys)).digest('hex').slice(0, 20);
}

/** The first field that `wanted` states and `actual` has otherwise. */
export function firstDifference(wanted: unknown, actual: unknown): FieldPath | undefined {
  if (wanted === undefined || wanted === actual) return undefined;
  if (typeof wanted !== 'object' || typeof actual !== 'object' || !wanted || !actual) return [];
  for (const [key, part] of Array.isArray(wanted) ? wanted.entries() : Object.entries(wanted)) {
    const rest = firstDifference(part, Reflect.get(actual, key));
    if (rest) return [key, ...rest];
  }
  return undefined;
}

/** The fields of `sent` that `stored` lacks, unless `mayGo` says that they need not be there. */
export function missingFields(
  sent: unknown,
  stored: unknown,
  mayGo: (value: unknown, path: FieldPath) => boolean,
  path: FieldPath = [],
): FieldPath[] {
  if (sent === undefined || sent === null || mayGo(sent, path)) return [];
  if (stored === undefined) return [path];
  if (typeof sent !== 'object' || typeof stored !== 'object' || !stored) return [];
  return [...(Array.isArray(sent) ? sent.entries() : Object.entries(sent))].flatMap(([key, part]) =>
    missingFields(part, Reflect.get(stored, key), mayGo, [...path, key]),
  );
}

/** Applies a JSON merge patch, and changes neither argument. */
export function mergePatched(target: unknown, patch: unknown): unknown {
  if (!isRecord(patch)) return patch;
  const fields = new Map(Object.entries(isRecord(target) ? target : {}));
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) fields.delete(key);
    else if (value !== undefined) fields.set(key, mergePatched(fields.get(key), value));
  }
  return Object.fromEntries(fields);
}
