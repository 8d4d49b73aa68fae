import { isRecord, type FieldPath } from '@stocktake/core';
import { valueAt } from '@stocktake/parsers';

// Reads that never fail: a field of the wrong type counts as absent.

export function textAt(value: unknown, ...path: FieldPath): string | undefined {
  const found = valueAt(value, path);
  return typeof found === 'string' && found ? found : undefined;
}

export function listAt(value: unknown, ...path: FieldPath): unknown[] {
  const found = valueAt(value, path);
  return Array.isArray(found) ? found : [];
}

export function textsAt(value: unknown, ...path: FieldPath): string[] {
  return listAt(value, ...path).filter((item) => typeof item === 'string');
}

export function recordAt(value: unknown, ...path: FieldPath): Record<string, unknown> {
  const found = valueAt(value, path);
  return isRecord(found) ? found : {};
}

const MAX_DEPTH = 24;

/** Visits every field below a value. Where `visit` returns false, what is below that field is skipped. */
export function walk(
  value: unknown,
  visit: (key: string, value: unknown, path: FieldPath) => boolean | void,
  path: FieldPath = [],
): void {
  if (typeof value !== 'object' || value === null || path.length > MAX_DEPTH) return;
  for (const [key, part] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
    const here = [...path, key];
    if (typeof key === 'number' || visit(key, part, here) !== false) walk(part, visit, here);
  }
}
