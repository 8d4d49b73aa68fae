import type { KubeObject } from '@stocktake/core';
import { chooseParser, declared, type Choice, type Parsers } from './choice.ts';
import { describeCause, isWorkloadError, WorkloadError, type ParserIdentity } from './errors.ts';
import type { FindObject } from './find-object.ts';
import type { Findings, Surroundings } from './workload.ts';

export interface Lookups extends Parsers {
  /** Finds an object that the workload refers to. */
  findObject?: FindObject;
}

const MAX_WRAPPING = 4;

export function blaming<T>({ name, origin }: ParserIdentity, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!isWorkloadError(error)) throw error;
    throw new WorkloadError({ parser: { name, origin }, ...error.fault });
  }
}

function surroundingsOf(lookups: Lookups, depth: number): Surroundings {
  const choose = (object: KubeObject) =>
    depth < MAX_WRAPPING ? chooseParser(object, lookups) : undefined;
  return {
    findObject: (reference) => lookups.findObject?.(reference),
    knows: (object) => choose(object) !== undefined,
    readWrapped(object) {
      const choice = choose(object);
      return choice && findingsOf(choice, object, lookups, depth + 1);
    },
  };
}

/** The count alone, which is all that a wrong guess at the pods leaves. */
function withoutPods({ document }: Choice, workload: KubeObject, around: Surroundings): Findings {
  if (!document?.spec.replicas) return { components: [] };
  const { target, replicas } = document.spec;
  const spec = { target, replicas, keepWhole: [{ reason: 'its pods could not be inferred' }] };
  try {
    return declared({ ...document, spec }, 'inference').reader.read(workload, around);
  } catch (error) {
    if (!isWorkloadError(error)) throw error;
    return { components: [] };
  }
}

/** A guess that fails is no fault of the workload, so it gives a caution and not an error. */
export function findingsOf(
  choice: Choice,
  workload: KubeObject,
  lookups: Lookups,
  depth = 0,
): Findings {
  const { reader } = choice;
  const surroundings = surroundingsOf(lookups, depth);
  try {
    return blaming(reader, () => reader.read(workload, surroundings));
  } catch (error) {
    if (reader.origin !== 'inference' || !isWorkloadError(error)) throw error;
    const message = `its CRD suggested a reading that does not fit (${describeCause(error.fault)}), so no requirements are reported; a WorkloadParser can say how to read it`;
    return { ...withoutPods(choice, workload, surroundings), cautions: [{ message }] };
  }
}
