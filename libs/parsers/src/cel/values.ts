import { Optional } from '@marcbachmann/cel-js';
import { isRecord } from '@stocktake/core';
import type { Field } from '../field.ts';

const MAX_REMEMBERED = 256;

/** Carries values between JSON and CEL, remembering where each map and list of an object came from. */
export class Bridge {
  readonly #converted = new Map<unknown, unknown>();
  readonly #originals = new Map<unknown, unknown>();
  readonly #places = new Map<unknown, Field>();
  #lookups: [map: Field, key: string][] = [];

  /** The fields that expressions have looked up lately, the latest last. */
  get recentFields(): Field[] {
    return this.#lookups.map(([map, key]) => map.get(key));
  }

  /** Whole numbers become CEL's `int`, as they do in Kubernetes. Null fields are left out. */
  toCel(field: Field): unknown {
    const { value } = field;
    if (typeof value !== 'object')
      return Number.isSafeInteger(value) ? BigInt(value as number) : (value ?? null);
    if (this.#converted.has(value)) return this.#converted.get(value);
    const converted = Array.isArray(value)
      ? field.items().map((item) => this.toCel(item))
      : this.#mapOf(field);
    this.#converted.set(value, converted);
    this.#originals.set(converted, value);
    this.#places.set(value, field);
    return converted;
  }

  toJson(value: unknown): unknown {
    if (typeof value === 'bigint') return Number(value);
    if (typeof value !== 'object' || value === null) return value;
    if (this.#originals.has(value)) return this.#originals.get(value);
    if (value instanceof Optional) return value.hasValue() ? this.toJson(value.value()) : null;
    if (Array.isArray(value)) return value.map((item) => this.toJson(item));
    return Object.fromEntries(entriesOf(value).map(([key, entry]) => [key, this.toJson(entry)]));
  }

  /** The library's errors name no field, so each map notes what is asked of it. */
  #mapOf(field: Field): Map<string, unknown> {
    const map = new Map(field.entries().map(([key, entry]) => [key, this.toCel(entry)]));
    const get = map.get.bind(map);
    map.get = (key) => {
      if (this.#lookups.push([field, key]) > 2 * MAX_REMEMBERED)
        this.#lookups = this.#lookups.slice(-MAX_REMEMBERED);
      return get(key);
    };
    return map;
  }

  readonly locate = (value: unknown): Field | undefined => this.#places.get(value);
}

/** A CEL map is a Map when it comes from an object, and a plain object when it is a literal. */
export function entriesOf(map: object): [string, unknown][] {
  return map instanceof Map ? [...(map as Map<string, unknown>)] : Object.entries(map);
}

export function isMap(value: unknown): value is object {
  return isRecord(value) && !(value instanceof Optional);
}

export function fieldOf(map: unknown, key: string): unknown {
  if (map instanceof Map) return map.get(key);
  return isRecord(map) && Object.hasOwn(map, key) ? map[key] : undefined;
}
