import { isRecord, type KubeObject } from '@stocktake/core';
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
  | 'Unconfirmed'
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
  /** The count to divide. */
  count?: number;
  /** It is divided only because it was before. */
  isInherited?: boolean;
  /** The annotation asked for it. */
  isAsked?: boolean;
}

/** What is known beyond the workload itself. */
export interface Circumstances {
  /** The parser is a guess, and nobody has said that guesses may be divided. */
  isUnconfirmed?: boolean;
  /** The pointer at which the stored inventory divides this workload, if a guess may go on doing so. */
  dividedAt?: string;
  /** A shared autoscaler's hold on the count: gives the one to divide, from the stated one if any. */
  autoscale?: (stated: number | undefined) => number;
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

/** Never invents a count: it is the very number that runs, or one that an autoscaler demands. */
function divide(
  component: Component,
  workload: KubeObject,
  why: string,
  circumstances: Circumstances,
): Decision {
  const { replicas, replicaPointer: pointer, effectiveReplicas } = component;
  if (pointer === undefined) {
    return whole('NoCount', 'it has no count that could be set for each cluster', component);
  }
  const path = splitPointer(pointer);
  const isStated = replicas !== undefined && valueAt(workload, path) === replicas;
  // Clusternet's patch creates an absent last key, but not its parent.
  const canBeSet = circumstances.autoscale && isRecord(valueAt(workload, path.slice(0, -1)));
  if (!isStated && !canBeSet) {
    return whole('CountAbsent', `it states no count at ${pointer}`, component);
  }
  if (isStated && effectiveReplicas !== replicas) {
    const message = `${pointer} says ${replicas}, but ${effectiveReplicas ?? 'another number'} would run`;
    return whole('CountOverridden', message, component);
  }
  const count = circumstances.autoscale?.(replicas) ?? replicas;
  const message = count === replicas ? why : `its shared autoscaler makes its count ${count}`;
  return { divided: true, reason: 'Divided', message, component, count };
}

function decideByDefault(
  findings: Findings,
  workload: KubeObject,
  circumstances: Circumstances,
): Decision {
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
  const why = `it states its count at ${component.replicaPointer}`;
  const decision = divide(component, workload, why, circumstances);
  if (!decision.divided || !circumstances.isUnconfirmed) return decision;
  const message = `nobody has said that its replicas are independent; if they are, set ${DIVIDE_ANNOTATION} to "true", or apply the parser that "stocktake explain -o parser" prints`;
  return whole('Unconfirmed', message, component);
}

/** Making a running workload whole would resize it in every cluster, so its owner must ask for that. */
function decideAsBefore(
  { components }: Findings,
  workload: KubeObject,
  circumstances: Circumstances,
): Decision | undefined {
  const { dividedAt } = circumstances;
  const component = components.find(
    ({ replicaPointer }) => dividedAt && replicaPointer === dividedAt,
  );
  const decision =
    component && divide(component, workload, 'its inventory already divides it', circumstances);
  return decision?.divided ? { ...decision, isInherited: true } : undefined;
}

export function decide(
  findings: Findings,
  workload: KubeObject,
  circumstances: Circumstances,
): Decision {
  const annotation = Field.root(workload).at(['metadata', 'annotations', DIVIDE_ANNOTATION]);
  const wish = annotation.string();
  if (wish === undefined) {
    const decision = decideByDefault(findings, workload, circumstances);
    return decision.divided
      ? decision
      : (decideAsBefore(findings, workload, circumstances) ?? decision);
  }

  const why = `${DIVIDE_ANNOTATION} is ${show(wish)}`;
  if (wish === 'false') return whole('OptedOut', why, obviousComponent(findings));
  const { components } = findings;
  const chosen =
    wish === 'true' ? obviousComponent(findings) : components.find(({ name }) => name === wish);
  if (chosen) return { ...divide(chosen, workload, why, circumstances), isAsked: true };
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
