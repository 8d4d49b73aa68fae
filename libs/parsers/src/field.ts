import { isRecord } from '@stocktake/core';
import { show, WorkloadError, type Fault, type ObjectReference } from './errors.ts';
import { formatPath, isIndex, toPointer, valueAt, type FieldPath } from './pointer.ts';
import { Quantity, QuantityError } from './quantity.ts';

const MAX_COUNT = 2 ** 31 - 1;

/** What a path starts from: the workload (both absent), another object, or an expression's result. */
export interface Anchor {
  object?: ObjectReference;
  parserPath?: FieldPath;
  /** Finds the real place of a map or list that an expression took from an object. */
  locate?: (value: unknown) => Field | undefined;
}

/** A value that knows where it is, so that each typed read can name the field when it fails. */
export class Field {
  private constructor(
    /** Never null: a null field is an absent one. */
    readonly value: unknown,
    private readonly anchor: Anchor,
    private readonly parent?: Field,
    private readonly key?: string | number,
  ) {}

  static root(value: unknown, anchor: Anchor = {}): Field {
    return anchor.locate?.(value) ?? new Field(value ?? undefined, anchor);
  }

  get present(): boolean {
    return this.value !== undefined;
  }

  get path(): FieldPath {
    return this.parent && this.key !== undefined ? [...this.parent.path, this.key] : [];
  }

  /** The JSON Pointer, if this is a field of the workload itself. */
  get pointer(): string | undefined {
    return this.anchor.object || this.anchor.parserPath ? undefined : toPointer(this.path);
  }

  /** What a caution calls the field. An expression's result has no place in the object. */
  get label(): string {
    const { object, parserPath } = this.anchor;
    if (parserPath) return String(this.key ?? 'the result');
    return formatPath(this.path) + (object ? ` of ${object.kind} ${object.name}` : '');
  }

  /** Where the value came from, for people. */
  get source(): string {
    const { object, parserPath } = this.anchor;
    if (parserPath) return `the parser's ${formatPath(parserPath)}`;
    return toPointer(this.path) + (object ? ` of ${object.kind} ${object.name}` : '');
  }

  get(key: string | number): Field {
    const indexed = Array.isArray(this.value) && isIndex(key);
    if (!indexed && !(typeof key === 'number' && !this.present)) this.record();
    const value = valueAt(this.value, [key]);
    return (
      this.anchor.locate?.(value) ??
      new Field(value, this.anchor, this, indexed ? Number(key) : key)
    );
  }

  at(path: FieldPath): Field {
    return path.reduce<Field>((field, key) => field.get(key), this);
  }

  /** The entries of a list, but for null ones. */
  items(): Field[] {
    if (!this.present) return [];
    if (!Array.isArray(this.value))
      this.mistyped('a list', 'write a list, with "-" before each entry');
    return this.value.map((_, index) => this.get(index)).filter((item) => item.present);
  }

  /** The entries of a map, but for null ones. */
  entries(): [string, Field][] {
    const keys = Object.keys(this.record() ?? {});
    return keys.map((key): [string, Field] => [key, this.get(key)]).filter(([, f]) => f.present);
  }

  record(): Record<string, unknown> | undefined {
    if (this.value === undefined || isRecord(this.value)) return this.value;
    return this.mistyped('a map', 'write it as "key: value" entries');
  }

  string(): string | undefined {
    if (this.value === undefined || typeof this.value === 'string') return this.value;
    const scalar = typeof this.value !== 'object';
    return this.mistyped('a string', scalar ? 'put it in quotes' : 'write text');
  }

  boolean(): boolean {
    if (typeof this.value === 'boolean') return this.value;
    return this.mistyped('true or false', 'write a condition');
  }

  integer(): number | undefined {
    const { value } = this;
    if (value === undefined || Number.isInteger(value)) return value as number | undefined;
    const quoted = typeof value === 'string' && /^-?\d{1,18}$/.test(value);
    return this.mistyped(
      'a whole number',
      quoted ? `write ${value} without quotes` : 'write one, such as 3',
    );
  }

  count(): number | undefined {
    const count = this.integer();
    if (count === undefined) return undefined;
    if (count < 0) this.fail(`${count} is negative`, 'write a count of 0 or more');
    if (count > MAX_COUNT) this.fail(`${count} is too large`, `write at most ${MAX_COUNT}`);
    return Math.abs(count);
  }

  quantity(): Quantity {
    const value = typeof this.value === 'bigint' ? String(this.value) : this.value;
    if (typeof value !== 'string' && typeof value !== 'number') {
      this.mistyped('a quantity', 'write one such as 500m, 2 or 1Gi');
    }
    try {
      return Quantity.parse(value);
    } catch (error) {
      if (error instanceof QuantityError) this.fail(error.problem, error.fix);
      throw error;
    }
  }

  fail(problem: string, fix: string): never {
    throw new WorkloadError(this.faultOf(problem, fix));
  }

  faultOf(problem: string, fix: string): Fault {
    const { object, parserPath } = this.anchor;
    if (!parserPath) return { problem, fix, path: this.path, object };
    const result = this.parent ? `${formatPath(this.path)} of the result` : 'the result';
    return {
      problem: `${result}: ${problem}`,
      fix: `${fix}, in the expression or in the field that it reads`,
      path: [],
      parserPath,
    };
  }

  private mistyped(expected: string, fix: string): never {
    return this.fail(`expected ${expected}, found ${show(this.value ?? null)}`, fix);
  }
}
