import { Optional } from '@marcbachmann/cel-js';
import { show } from '../errors.ts';
import { Quantity, QuantityError } from '../quantity.ts';
import { WITHHELD } from '../redact.ts';
import { UnusableValue } from './failure.ts';
import { entriesOf, fieldOf, isMap } from './values.ts';

const JVM_SIZE = /^(\d{1,20}(\.\d{1,9})?) ?(?:([kmgtp])(i)?)?(b)?$/i;

/** `512m` is 512 MiB to Spark and Flink. Flink reads a fraction, such as `1.5g`, in decimal units. */
function jvmMebibytes(size: unknown, bareUnit: string): bigint {
  const isScalar = typeof size === 'string' || typeof size === 'bigint';
  const match = isScalar ? JVM_SIZE.exec(String(size).trim()) : null;
  if (!match)
    throw new UnusableValue(
      size,
      `${show(size)} is no JVM memory size`,
      'write one such as 512m or 2g',
    );
  const [, amount, fraction, prefix, binary, bytes] = match;
  const power = 'bkmgtp'.indexOf((prefix ?? bytes ?? bareUnit).toLowerCase());
  if (power < 0)
    throw new UnusableValue(bareUnit, `${show(bareUnit)} is no unit`, 'use b, k, m or g');
  const base = fraction && prefix && !binary ? 1000 : 1024;
  return BigInt(Math.floor((Number(amount) * base ** power) / 2 ** 20));
}

function unwrap(value: unknown): unknown {
  if (!(value instanceof Optional)) return value ?? null;
  return value.hasValue() ? value.value() : null;
}

function mergeByName(base: unknown[], patch: unknown[]): unknown[] {
  const nameOf = (entry: unknown) => fieldOf(entry, 'name');
  if (![...base, ...patch].every((entry) => typeof nameOf(entry) === 'string')) return patch;
  const merged = new Map(base.map((entry) => [nameOf(entry), entry]));
  for (const entry of patch) merged.set(nameOf(entry), merge(merged.get(nameOf(entry)), entry));
  return [...merged.values()];
}

/** Lays `patch` over `base`: maps by key, and lists of named entries by name. Null changes nothing. */
function merge(baseValue: unknown, patchValue: unknown): unknown {
  const [base, patch] = [unwrap(baseValue), unwrap(patchValue)];
  if (Array.isArray(base) && Array.isArray(patch)) return mergeByName(base, patch);
  if (!isMap(base) || !isMap(patch)) return patch ?? base;
  const merged = new Map(entriesOf(base));
  for (const [key, value] of entriesOf(patch)) merged.set(key, merge(merged.get(key), value));
  return merged;
}

/** Follows a path such as `template.spec.groups[0].template`. */
function at(root: unknown, path: string): unknown {
  const step = (value: unknown, key: string) => {
    const next: unknown =
      Array.isArray(value) && /^\d+$/.test(key) ? value[Number(key)] : fieldOf(value, key);
    if (next === undefined)
      throw new UnusableValue(path, `nothing is at ${show(path)}`, 'correct the path');
    return next;
  };
  return path
    .split(/[.[\]]+/)
    .filter(Boolean)
    .reduce(step, root);
}

function mapEntries(value: unknown): [string, unknown][] {
  const map = unwrap(value);
  return isMap(map) ? entriesOf(map) : [];
}

function withPrefix(map: unknown, prefix: string): Map<string, unknown> {
  const entries = mapEntries(map).filter(([key]) => key.startsWith(prefix));
  return new Map(entries.map(([key, value]) => [key.slice(prefix.length), value]));
}

function dottedEntries(map: unknown): [string, unknown][] {
  return mapEntries(map).flatMap(([key, value]): [string, unknown][] =>
    isMap(value)
      ? dottedEntries(value).map(([inner, leaf]) => [`${key}.${inner}`, leaf])
      : [[key, value]],
  );
}

function milli(value: unknown): bigint {
  const amount = unwrap(value);
  try {
    const text = typeof amount === 'string' ? amount : show(amount);
    return Quantity.parse(text).roundUpToMilli().nanos / 1_000_000n;
  } catch (error) {
    if (!(error instanceof QuantityError)) throw error;
    throw new UnusableValue(amount, error.problem, error.fix);
  }
}

/** A number as it is, or a percentage of `total`. */
function scaled(value: unknown, total: bigint, roundsUp: boolean): bigint {
  const amount = unwrap(value);
  if (typeof amount === 'bigint') return amount;
  const [, digits, percent] = (typeof amount === 'string' && /^(\d{1,10})(%?)$/.exec(amount)) || [];
  if (!digits)
    throw new UnusableValue(
      amount,
      `${show(amount)} is no number or percentage`,
      'write one such as 3 or 25%',
    );
  return percent ? (BigInt(digits) * total + (roundsUp ? 99n : 0n)) / 100n : BigInt(digits);
}

function integers(list: unknown[]): bigint[] {
  return list.map((value) => {
    if (typeof value === 'bigint') return value;
    throw new UnusableValue(value, `${show(value)} is no whole number`, 'write one, such as 3');
  });
}

const larger = (a: bigint, b: bigint) => (a > b ? a : b);

/** What expressions have beyond standard CEL, by signature. */
export const FUNCTIONS: Record<string, (...args: never[]) => unknown> = {
  'jvmMebibytes(dyn, string): int': jvmMebibytes,
  'merge(dyn, dyn): dyn': merge,
  'at(dyn, string): dyn': at,
  'flatten(list): list': (lists: unknown[]) => lists.flat(),
  'min(int, int): int': (a: bigint, b: bigint) => (a < b ? a : b),
  'max(int, int): int': larger,
  'max(list): int': (list: unknown[]) => (list.length > 0 ? integers(list).reduce(larger) : 0n),
  'sum(list): int': (list: unknown[]) => integers(list).reduce((a, b) => a + b, 0n),
  'fromEntries(list): dyn': (pairs: [unknown, unknown][]) =>
    new Map(pairs.map(([key, value]) => [String(key), value])),
  'withPrefix(dyn, string): dyn': withPrefix,
  'dotted(dyn): dyn': (map: unknown) => new Map(dottedEntries(map)),
  'milli(dyn): int': milli,
  'scaled(dyn, int, bool): int': scaled,
  'withheld(dyn): bool': (value: unknown) => unwrap(value) === WITHHELD,
};
