import { isRecord, type KubeObject } from '@stocktake/core';
import { Field, isWorkloadError } from '@stocktake/parsers';
import { groupKindOf, kindKey } from '../kinds.ts';
import {
  readCanary,
  readOtherAttachment,
  readVerticalPodAutoscaler,
  type Attachment,
} from './attachments.ts';
import { readHorizontalPodAutoscaler, readScaledObject, type Autoscaler } from './autoscalers.ts';
import { readBudget, type Budget } from './budget.ts';
import { readFleetAutoscaler } from './fleet-autoscaler.ts';

/** A feed that runs nothing itself, but holds numbers that go with another feed's count. */
export interface Companion {
  autoscaler?: Autoscaler;
  budget?: Budget;
  attachment?: Attachment;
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
  [
    'policy.kruise.io/PodUnavailableBudget',
    (object) =>
      object.at(['spec', 'targetRef']).present
        ? { attachment: readOtherAttachment(object) }
        : { budget: readBudget(object) },
  ],
  ['flagger.app/Canary', (object) => ({ attachment: readCanary(object) })],
  [
    'autoscaling.k8s.io/VerticalPodAutoscaler',
    (object) => ({ attachment: readVerticalPodAutoscaler(object) }),
  ],
]);

const KEPT_FIELDS = [
  'scaleTargetRef',
  'minReplicas',
  'maxReplicas',
  'behavior',
  'selector',
  'minAvailable',
  'maxUnavailable',
];

/** What the cache keeps of Kubernetes' own companions, whose contents it would otherwise drop. */
export function companionFields(object: KubeObject & { spec?: unknown }): { spec?: object } {
  const { spec } = object;
  if (!READERS.has(kindKey(groupKindOf(object))) || !isRecord(spec)) return {};
  const metrics = Array.isArray(spec.metrics)
    ? spec.metrics.map((metric) => ({ type: isRecord(metric) ? metric.type : undefined }))
    : undefined;
  return { spec: { ...Object.fromEntries(KEPT_FIELDS.map((key) => [key, spec[key]])), metrics } };
}

export function readCompanion(object: KubeObject): Companion | undefined {
  const read = READERS.get(kindKey(groupKindOf(object)));
  try {
    if (read) return read(Field.root(object));
    const attachment = readOtherAttachment(Field.root(object));
    return attachment && { attachment };
  } catch (error) {
    if (!isWorkloadError(error)) throw error;
    // A kind that we do not know may mean anything by its fields.
    return read && { fault: error.message };
  }
}
