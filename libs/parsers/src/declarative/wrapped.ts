import { isWorkloadError, WorkloadError } from '../errors.ts';
import type { Field } from '../field.ts';
import type { Caution, Component, Findings } from '../workload.ts';
import type { Scope } from './scope.ts';

interface Wrapper {
  name: string;
  cautions: Caution[];
  /** Whether the wrapper can describe the pods itself. */
  hasOwnPods: boolean;
}

function findingsOf(wrapped: Field, scope: Scope): Findings | undefined {
  const object = scope.asObject(wrapped.value);
  try {
    return object && scope.surroundings.readWrapped(object);
  } catch (error) {
    if (!isWorkloadError(error) || error.fault.object || !wrapped.pointer) throw error;
    throw new WorkloadError({ ...error.fault, path: [...wrapped.path, ...error.fault.path] });
  }
}

/** A wrapped object's components, without the pointers that would let them be divided. */
export function readWrapped(
  wrapped: Field,
  scope: Scope,
  { name, cautions, hasOwnPods }: Wrapper,
): Component[] | undefined {
  const findings = findingsOf(wrapped, scope);
  if (!findings) {
    if (hasOwnPods) return undefined;
    const message = `${wrapped.label}: no parser knows the wrapped kind, so its pods are not counted`;
    const unread = { name, requirements: { resources: {} }, pods: [] };
    return [{ ...unread, cautions: [...cautions, { message }] }];
  }
  const { components } = findings;
  const shared = [...cautions, ...(findings.cautions ?? [])];
  return components.map((inner, at) => ({
    name: components.length === 1 ? name : `${name}/${inner.name}`,
    effectiveReplicas: inner.effectiveReplicas,
    replicasSource: inner.replicasSource && `${inner.replicasSource} of the wrapped object`,
    requirements: inner.requirements,
    pods: inner.pods,
    cautions: [...(at === 0 ? shared : []), ...(inner.cautions ?? [])],
  }));
}
