import type { Field } from '../field.ts';
import { Quantity } from '../quantity.ts';

/** Canonical quantities by resource name, as they are written. */
export type ResourceList = Record<string, string>;

/** Quantities by resource name, while they are being added up. */
export type Amounts = Map<string, Quantity>;

export function readAmounts(list: Field): Amounts {
  const amounts: Amounts = new Map();
  for (const [name, field] of list.entries()) {
    const quantity = field.quantity();
    if (quantity.nanos < 0n) field.fail(`${quantity.toString()} is negative`, 'write 0 or more');
    amounts.set(name, quantity.roundUpToMilli());
  }
  return amounts;
}

export function writeAmounts(amounts: Amounts): ResourceList | undefined {
  if (amounts.size === 0) return undefined;
  const sorted = [...amounts].sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(sorted.map(([name, quantity]) => [name, quantity.toString()]));
}

export function addInto(total: Amounts, amounts: Amounts): Amounts {
  for (const [name, quantity] of amounts)
    total.set(name, total.get(name)?.plus(quantity) ?? quantity);
  return total;
}

export function raiseTo(total: Amounts, amounts: Amounts): void {
  for (const [name, quantity] of amounts) {
    const current = total.get(name);
    if (!current || quantity.compare(current) > 0) total.set(name, quantity);
  }
}

/** Adds up lists, each taken `count` times. Undefined when nothing is left. */
export function sumResources(
  terms: readonly (readonly [list: ResourceList | undefined, count: number])[],
): ResourceList | undefined {
  const total: Amounts = new Map();
  for (const [list = {}, count] of terms) {
    if (count === 0) continue;
    for (const [name, text] of Object.entries(list)) {
      total.set(name, (total.get(name) ?? Quantity.zero).plus(Quantity.parse(text).times(count)));
    }
  }
  return writeAmounts(total);
}
