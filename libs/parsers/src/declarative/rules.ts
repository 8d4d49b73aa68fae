import { describeCause, isWorkloadError, show } from '../errors.ts';
import type { Field } from '../field.ts';
import { sharedField, suspendedField, type Follower } from '../follower.ts';
import { isPointer, splitPointer, type FieldPath } from '../pointer.ts';
import type { Caution } from '../workload.ts';
import type { Scope } from './scope.ts';
import { looksLikePointer, type ComponentSpec } from './spec.ts';

export function readCautions(
  rules: ComponentSpec['cautions'] = [],
  scope: Scope,
  path: FieldPath,
): Caution[] {
  return rules.flatMap(({ when, ...caution }, at) => {
    try {
      return scope.holds(when, [...path, 'cautions', at, 'when']) ? [caution] : [];
    } catch (error) {
      // The reading itself does not depend on it, so it must not cost the inventory.
      if (!isWorkloadError(error)) throw error;
      return [{ ...caution, message: `${describeCause(error.fault)}; ${error.fault.fix}` }];
    }
  });
}

function fieldsAt(source: string, scope: Scope, parserPath: FieldPath): Field[] {
  const result = scope.resolve(source, parserPath);
  if (looksLikePointer(source)) return result.pointer === undefined ? [] : [result];
  return (Array.isArray(result.value) ? result.items() : [result]).flatMap((item) => {
    const pointer = item.string();
    if (pointer === undefined) return [];
    if (!isPointer(pointer)) item.fail(`${show(pointer)} is no JSON Pointer`, 'start it with "/"');
    return [scope.workload.at(splitPointer(pointer))];
  });
}

export function readFollowers(
  rules: ComponentSpec['follow'] = [],
  scope: Scope,
  path: FieldPath,
): Follower[] {
  return rules.flatMap((rule, at) => {
    if (!scope.holds(rule.when, [...path, 'follow', at, 'when'])) return [];
    return fieldsAt(rule.path, scope, [...path, 'follow', at, 'path']).flatMap((field) =>
      rule.as === 'Suspend' ? suspendedField(field) : sharedField(field, rule.minimum),
    );
  });
}
