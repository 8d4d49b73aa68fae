import { isRecord, mergePatched, toJson } from '@stocktake/core';
import { parsePatch } from '@stocktake/files';
import { splitPointer, valueAt } from '@stocktake/parsers';
import type { Localization } from '@stocktake/types';
import jsonPatch, { type Operation } from 'fast-json-patch';

export type Override = NonNullable<Localization['spec']['overrides']>[number];

const MISSING = [
  'OPERATION_PATH_UNRESOLVABLE',
  'OPERATION_PATH_CANNOT_ADD',
  'OPERATION_FROM_UNRESOLVABLE',
];

/** The patch of an override that changes an object's fields. The other types edit text within one. */
export function patchOf({ type, value, overrideChart }: Override): unknown {
  const changesFields = ['JSONPatch', 'MergePatch', 'Helm'].includes(type) && !overrideChart;
  return changesFields && value.trim() ? parsePatch(value) : undefined;
}

/** As Clusternet does it: `replace` creates an absent last key, and a missing parent drops the whole patch. */
function withOperations(object: unknown, operations: Operation[]): unknown {
  // The library cannot take a bigint. The result is only read, so one may be rounded.
  let result: unknown = JSON.parse(toJson(object));
  try {
    for (const operation of operations) {
      const parent = valueAt(result, splitPointer(operation.path).slice(0, -1));
      const lenient =
        operation.op === 'replace' && isRecord(parent)
          ? { ...operation, op: 'add' as const }
          : operation;
      result = jsonPatch.applyOperation(result, lenient, true).newDocument;
    }
    return result;
  } catch (error) {
    if (error instanceof jsonPatch.JsonPatchError && MISSING.includes(error.name)) return object;
    throw error;
  }
}

/** @throws with a message that may quote the override. */
export function applyOverride(object: unknown, override: Override): unknown {
  const patch = patchOf(override);
  if (patch === undefined) return object;
  if (override.type === 'JSONPatch' ? !Array.isArray(patch) : !isRecord(patch))
    throw new Error('it is no patch of that type');
  return Array.isArray(patch)
    ? withOperations(object, patch as Operation[])
    : mergePatched(object, patch);
}
