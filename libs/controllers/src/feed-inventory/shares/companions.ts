import { isRecord, type KubeObject } from '@stocktake/core';
import { Field, isWorkloadError } from '@stocktake/parsers';
import { groupKindOf, kindKey } from '../identity.ts';
import { readHorizontalPodAutoscaler, readScaledObject, type Autoscaler } from './autoscalers.ts';
import { readBudget, type Budget } from './budget.ts';
import { readFleetAutoscaler } from './fleet-autoscaler.ts';

/** On a Subscription: `"true"` shares its autoscalers and budgets, and `"false"` silences the Warning. */
export const SHARE_ANNOTATION = 'stocktake.dev/share';

/** A feed that runs nothing itself, but holds numbers that go with another feed's count. */
export interface Companion {
  autoscaler?: Autoscaler;
  budget?: Budget;
  /** Why it cannot be read. That must not cost the other feeds their inventory. */
  fault?: string;
}

const READERS = new Map<string, (object: Field) => Companion>([
  [
    'autoscaling/HorizontalPodAutoscaler',
    (object) => ({ autoscaler: readHorizontalPodAutoscaler(object) }),
  ],
  ['keda.sh/ScaledObject', (object) => ({ autoscaler: readScaledObject(object) })],
  [
    'autoscaling.agones.dev/FleetAutoscaler',
    (object) => ({ autoscaler: readFleetAutoscaler(object) }),
  ],
  ['policy/PodDisruptionBudget', (object) => ({ budget: readBudget(object) })],
]);

const KEPT_FIELDS = [
  'scaleTargetRef',
  'minReplicas',
  'maxReplicas',
  'selector',
  'minAvailable',
  'maxUnavailable',
];

/** What the mirror keeps of Kubernetes' own companions, whose contents it would otherwise drop. */
export function companionFields(object: KubeObject & { spec?: unknown }): { spec?: object } {
  const { spec } = object;
  if (!READERS.has(kindKey(groupKindOf(object))) || !isRecord(spec)) return {};
  return { spec: Object.fromEntries(KEPT_FIELDS.map((key) => [key, spec[key]])) };
}

export function readCompanion(object: KubeObject): Companion | undefined {
  try {
    return READERS.get(kindKey(groupKindOf(object)))?.(Field.root(object));
  } catch (error) {
    if (!isWorkloadError(error)) throw error;
    return { fault: error.message };
  }
}

export function scales(autoscaler: Autoscaler, home: KubeObject, workload: KubeObject): boolean {
  const { group, kind } = groupKindOf(workload);
  const { target } = autoscaler;
  return (
    (target.group ?? group) === group &&
    target.kind === kind &&
    target.name === workload.metadata.name &&
    isBeside(home, workload)
  );
}

/** A file may name no namespace, and is then taken to be applied beside the others. */
export function isBeside({ metadata: a }: KubeObject, { metadata: b }: KubeObject): boolean {
  return !a.namespace || !b.namespace || a.namespace === b.namespace;
}
