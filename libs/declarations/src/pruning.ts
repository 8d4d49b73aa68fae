import { formatPath, isRecord, missingFields, type FieldPath } from '@stocktake/core';
import { isBuiltin } from './builtin-kind.ts';
import type { Resource } from './resource.ts';

/** Go leaves these out of what it stores. */
export function isZeroValue(value: unknown): boolean {
  if (Array.isArray(value)) return value.length === 0;
  return isRecord(value) ? Object.values(value).every(isZeroValue) : !value;
}

/** Says which fields of a status the API server dropped, if any. */
export function describePruning(
  resource: Resource,
  sent: unknown,
  stored: unknown,
): string | undefined {
  // Each kind has a condition type of its own, and some lack a field that we fill in.
  const mayGo = (value: unknown, path: FieldPath) =>
    (path[1] === 'conditions' && path.length > 3) || (isBuiltin(resource) && isZeroValue(value));
  const pruned = missingFields(sent, stored ?? {}, mayGo, ['status']);
  if (pruned.length === 0) return undefined;
  return `the API server drops ${pruned.map(formatPath).join(', ')}, which is not in the schema of ${resource.kind}`;
}
