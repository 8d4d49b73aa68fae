import type { KubeObject } from '@stocktake/sdk';
import { show } from './errors.ts';
import { Field } from './field.ts';
import { splitPointer, valueAt } from './pointer.ts';
import type { Component, Findings } from './workload.ts';

/** On a workload: `"false"`, `"true"`, or the name of the one component to divide. */
export const DIVIDE_ANNOTATION = 'stocktake.dev/divide';

export type DivisionReason =
  | 'Divided'
  | 'NotAWorkload'
  | 'NoCount'
  | 'CountAbsent'
  | 'CountOverridden'
  | 'SeveralComponents'
  | 'KeptWhole'
  | 'OptedOut';

export interface Division {
  divided: boolean;
  reason: DivisionReason;
  /** Why, as a clause for `explain` and Events. */
  message: string;
}

export interface Decision extends Division {
  /** The component that is divided, or would be. */
  component?: Component;
}

function namesOf(components: readonly Component[]): string {
  const names = components.slice(0, 10).map(({ name }) => name);
  return names.join(', ') + (components.length > names.length ? ', …' : '');
}

/** The component that needs no naming: the only one, the primary, or the only one with a count. */
function obviousComponent({ components, primaryComponent }: Findings): Component | undefined {
  if (components.length === 1) return components[0];
  const counted = components.filter(({ replicaPointer }) => replicaPointer !== undefined);
  const primary = components.find(({ name }) => name === primaryComponent);
  return primary ?? (counted.length === 1 ? counted[0] : undefined);
}

function whole(reason: DivisionReason, message: string, component?: Component): Decision {
  return { divided: false, reason, message, component };
}

/** Never invents a count: the pointer must lead to the very number that runs. */
function divide(component: Component, workload: KubeObject, why: string): Decision {
  const { replicas, replicaPointer: pointer, effectiveReplicas } = component;
  if (pointer === undefined) {
    return whole('NoCount', 'it has no count that could be set for each cluster', component);
  }
  if (replicas === undefined || valueAt(workload, splitPointer(pointer)) !== replicas) {
    return whole('CountAbsent', `it states no count at ${pointer}`, component);
  }
  if (effectiveReplicas !== replicas) {
    const message = `${pointer} says ${replicas}, but ${effectiveReplicas ?? 'another number'} would run`;
    return whole('CountOverridden', message, component);
  }
  return { divided: true, reason: 'Divided', message: why, component };
}

function decideByDefault(findings: Findings, workload: KubeObject): Decision {
  const { components, keepWhole } = findings;
  const component = obviousComponent(findings);
  const countable = components.some(({ replicas }) => replicas !== undefined);
  const override = (how: string) => (countable ? `; ${DIVIDE_ANNOTATION} ${how}` : '');
  if (components.length > 1) {
    const message = `it has ${components.length} components (${namesOf(components)})`;
    const more = keepWhole ? `, and ${keepWhole}` : '';
    return whole(
      'SeveralComponents',
      message + more + override('can name one to divide'),
      component,
    );
  }
  if (keepWhole)
    return whole('KeptWhole', keepWhole + override('set to "true" divides it anyway'), component);
  if (!component) return whole('NoCount', 'it has no pods of its own');
  return divide(component, workload, `it states its count at ${component.replicaPointer}`);
}

export function decide(findings: Findings, workload: KubeObject): Decision {
  const annotation = Field.root(workload).at(['metadata', 'annotations', DIVIDE_ANNOTATION]);
  const wish = annotation.string();
  if (wish === undefined) return decideByDefault(findings, workload);

  const why = `${DIVIDE_ANNOTATION} is ${show(wish)}`;
  if (wish === 'false') return whole('OptedOut', why, obviousComponent(findings));
  const { components } = findings;
  const chosen =
    wish === 'true' ? obviousComponent(findings) : components.find(({ name }) => name === wish);
  if (chosen) return divide(chosen, workload, why);
  if (wish !== 'true') {
    const names = components.length > 0 ? ` or one of: ${namesOf(components)}` : '';
    return annotation.fail(`${show(wish)} names no component`, `write "true", "false"${names}`);
  }
  if (components.every(({ replicaPointer }) => replicaPointer === undefined)) {
    return whole('NoCount', 'it has no count that could be set for each cluster');
  }
  return annotation.fail(
    'only one component can be divided',
    `replace "true" with one of: ${namesOf(components)}`,
  );
}
