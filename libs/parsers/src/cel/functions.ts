import { Optional } from '@marcbachmann/cel-js';
import { show } from '../errors.ts';
import { entriesOf, fieldOf, isMap } from './values.ts';

const JVM_SIZE = /^(\d{1,20}(\.\d{1,9})?) ?(?:([kmgtp])(i)?)?(b)?$/i;

/** `512m` is 512 MiB to Spark and Flink. Flink reads a fraction, such as `1.5g`, in decimal units. */
function jvmMebibytes(size: unknown, bareUnit: string): bigint {
  const isScalar = typeof size === 'string' || typeof size === 'bigint';
  const match = isScalar ? JVM_SIZE.exec(String(size).trim()) : null;
  if (!match) throw new Error(`${show(size)} is no JVM memory size such as 512m or 2g`);
  const [, amount, fraction, prefix, binary, bytes] = match;
  const power = 'bkmgtp'.indexOf((prefix ?? bytes ?? bareUnit).toLowerCase());
  if (power < 0) throw new Error(`${show(bareUnit)} is no unit: use b, k, m or g`);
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
    if (next === undefined) throw new Error(`nothing is at ${show(path)}`);
    return next;
  };
  return path
    .split(/[.[\]]+/)
    .filter(Boolean)
    .reduce(step, root);
}

/** What expressions have beyond standard CEL, by signature. */
export const FUNCTIONS: Record<string, (...args: never[]) => unknown> = {
  'jvmMebibytes(dyn, string): int': jvmMebibytes,
  'merge(dyn, dyn): dyn': merge,
  'at(dyn, string): dyn': at,
  'flatten(list): list': (lists: unknown[]) => lists.flat(),
  'min(int, int): int': (a: bigint, b: bigint) => (a < b ? a : b),
  'max(int, int): int': (a: bigint, b: bigint) => (a > b ? a : b),
};
