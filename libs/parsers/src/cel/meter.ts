import { Optional } from '@marcbachmann/cel-js';
import { CEL_LIMITS } from './limits.ts';

/** Counts down what one workload's expressions may still spend. */
export class Meter {
  #left = CEL_LIMITS.cost;
  /** Kept, because `||` and `exists` swallow errors. */
  breach?: string;
  /** The text that was last handed to a function, which is the one at fault if a conversion fails. */
  lastText?: string;

  spend(cost: number): void {
    if ((this.#left -= cost) < 0) this.#refuse(`it costs more than ${CEL_LIMITS.cost} steps`);
  }

  /** Pays for each part of a value, as often as the part occurs in it. */
  weigh(value: unknown): void {
    this.spend(1);
    if (typeof value === 'string') {
      this.lastText = value;
      if (value.length > CEL_LIMITS.textLength)
        this.#refuse(`it handles text of over ${CEL_LIMITS.textLength} characters`);
      return this.spend(value.length >> 3);
    }
    const parts = partsOf(value);
    if (parts.length > CEL_LIMITS.listLength)
      this.#refuse(`it handles a list of over ${CEL_LIMITS.listLength} entries`);
    for (const part of parts) this.weigh(part);
  }

  #refuse(breach: string): never {
    this.#left = 0;
    throw new Error((this.breach ??= breach));
  }
}

export function partsOf(value: unknown): readonly unknown[] {
  if (typeof value !== 'object' || value === null) return [];
  if (Array.isArray(value)) return value;
  if (value instanceof Optional) return value.hasValue() ? [value.value()] : [];
  return value instanceof Map ? [...value.values()] : Object.values(value);
}
