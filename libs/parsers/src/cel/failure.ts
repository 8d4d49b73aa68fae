import { show } from '../errors.ts';
import type { Field } from '../field.ts';
import { WITHHELD } from '../redact.ts';

/** Thrown by our own functions, which know what is wrong with a value but not where it stands. */
export class UnusableValue extends Error {
  constructor(
    readonly value: unknown,
    readonly problem: string,
    readonly fix: string,
  ) {
    super(problem);
  }
}

/** Why an expression failed, in terms of the object that it read. */
export interface Diagnosis {
  problem: string;
  fix: string;
  field?: Field;
}

function celTypeOf(value: unknown): string {
  if (typeof value === 'number') return Number.isInteger(value) ? 'int' : 'double';
  if (typeof value === 'object') return Array.isArray(value) ? 'list' : 'map';
  return typeof value === 'boolean' ? 'bool' : 'string';
}

function unusableValueIn(error: unknown): UnusableValue | undefined {
  if (error instanceof UnusableValue) return error;
  return error instanceof Error ? unusableValueIn(error.cause) : undefined;
}

function holds({ value }: Field, wanted: unknown): boolean {
  return value === (typeof wanted === 'bigint' ? Number(wanted) : wanted);
}

function mistyped(summary: string, fields: readonly Field[]): Diagnosis {
  const fix = "check its type against the kind's schema";
  const suspects = fields.filter(
    ({ present, value }) => present && summary.includes(celTypeOf(value)),
  );
  // Text where a number belongs is by far the commonest mistake, and maps are mostly passed through.
  const field =
    suspects.findLast(({ value }) => typeof value === 'string') ??
    suspects.findLast(({ value }) => typeof value !== 'object') ??
    suspects.at(-1);
  if (!field) return { problem: 'a field has a value that the parser does not expect', fix };
  return field.value === WITHHELD
    ? { field, problem: 'parsers see only text that is one plain word', fix: 'write it so' }
    : { field, problem: `the parser cannot use ${show(field.value)} here`, fix };
}

/** For a value that an expression has copied out of its map, and so lost track of. */
function search(field: Field, wanted: unknown): Field | undefined {
  if (typeof field.value !== 'object') return holds(field, wanted) ? field : undefined;
  const parts = Array.isArray(field.value)
    ? field.items()
    : field.entries().map(([, part]) => part);
  return parts.map((part) => search(part, wanted)).find(Boolean);
}

export interface Evidence {
  workload: Field;
  /** What the expressions have read, the latest last. */
  fields: readonly Field[];
  lastText?: string;
}

export function diagnose(error: Error, { workload, fields, lastText }: Evidence): Diagnosis {
  const unusable =
    unusableValueIn(error) ??
    (error.message.includes('cannot convert') &&
      new UnusableValue(lastText, `${show(lastText)} is not a number`, 'write one'));
  if (unusable) {
    const { problem, fix, value } = unusable;
    return {
      problem,
      fix,
      field: fields.findLast((field) => holds(field, value)) ?? search(workload, value),
    };
  }
  if (error.message.includes('out of bounds')) {
    const field = fields.findLast(({ value }) => Array.isArray(value));
    return { field, problem: 'a list has too few entries', fix: 'add one' };
  }
  if (error.message.includes('by zero')) {
    const field = fields.findLast(({ value }) => value === 0 || value === '0');
    return { field, problem: 'a size is 0', fix: 'write 1 or more' };
  }
  const [, key] = /^No such key: (.*)/.exec(error.message) ?? [];
  if (key === undefined) return mistyped(error.message, fields);
  const field = fields.findLast(({ present, path }) => !present && path.at(-1) === key);
  return field
    ? { field, problem: 'it is missing', fix: 'add it' }
    : { problem: `the field ${show(key)} is missing`, fix: 'add it' };
}
