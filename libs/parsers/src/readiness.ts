import { isWorkloadError } from './errors.ts';
import { Field } from './field.ts';
import { splitPointer } from './pointer.ts';

/** How many replicas are ready, by the status that a cluster gave the workload. Undefined if it does not say. */
export type ReadyIn = (status: Record<string, unknown>) => number | undefined;

/** A status is another cluster's data, so a fault in it makes the count unknown and stops nothing. */
export function readyBy(
  read: (status: Record<string, unknown>) => Field,
  ifAbsent?: number,
): ReadyIn {
  return (status) => {
    if (Object.keys(status).length === 0) return undefined;
    try {
      return read(status).count() ?? ifAbsent;
    } catch (error) {
      if (isWorkloadError(error)) return undefined;
      throw error;
    }
  };
}

/** Go leaves a 0 out, so in a status that says anything else an absent count is 0. */
export function readyAt(pointer: string): ReadyIn {
  const path = splitPointer(pointer);
  return readyBy((status) => Field.root({ status }).at(path), 0);
}
