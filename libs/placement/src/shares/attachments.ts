import { isRecord } from '@stocktake/core';
import type { Field } from '@stocktake/parsers';
import { listed } from '../listed.ts';
import { portionsOfAtLeast, type Spread } from './apportion.ts';
import { numberShare, type FieldShare } from './field-share.ts';
import { targetOf, type Target } from './target.ts';

/** A feed that names a workload and depends on its count, without being an autoscaler that we know. */
export interface Attachment {
  target: Target;
  share?(spread: Spread): FieldShare[];
  /** What it does in each cluster unless it is shared. */
  effect?: string;
  /** What is wrong whatever the shares are, given the workload's name. */
  caution?: (workload: string) => string;
  /** What is wrong with these shares. */
  harms?(spread: Spread): string[];
}

const VPA_DEFAULT_MIN_REPLICAS = 2;
const REFERENCES = ['scaleTargetRef', 'targetRef', 'targetReference'];
const COUNTS_PODS = /replica|pods|^m(in|ax)(un)?available$|^targetSize$|^minMember$/i;

export function readCanary(object: Field): Attachment {
  const spec = object.get('spec');
  const bounds = spec.at(['autoscalerRef', 'primaryScalerReplicas']);
  const minField = bounds.get('minReplicas');
  const maxField = bounds.get('maxReplicas');
  const min = minField.count();
  const max = maxField.count();
  const floors = (spread: Spread) => portionsOfAtLeast(min ?? 0, spread, 1);
  return {
    target: targetOf(spec.get('targetRef')),
    effect: min || max ? `each applies all of ${bounds.label} to its own primary` : undefined,
    caution: (workload) =>
      `spec.targetRef: Flagger, and not the count of ${workload}, decides what runs: it keeps a primary of at least 1 pod in every cluster, even one with no share, and scales the original to 0, which an agent with Recovery on undoes; size each primary with spec.autoscalerRef`,
    share: (spread) => [
      ...(min ? [numberShare(minField.path, min, floors(spread), 1)] : []),
      ...(max
        ? [numberShare(maxField.path, max, portionsOfAtLeast(max, spread, floors(spread)), 1)]
        : []),
    ],
  };
}

export function readVerticalPodAutoscaler(object: Field): Attachment {
  const policy = object.at(['spec', 'updatePolicy']);
  const least = policy.get('minReplicas').count() ?? VPA_DEFAULT_MIN_REPLICAS;
  const updates = !['Off', 'Initial'].includes(policy.get('updateMode').string() ?? '');
  return {
    target: targetOf(object.at(['spec', 'targetRef'])),
    harms({ shares, wanted }) {
      const small = shares.find((share) => share > 0 && share < least);
      return updates && small && wanted >= least
        ? [
            `spec.updatePolicy.minReplicas: the updater leaves fewer than ${least} pods alone, so a share of ${small} is never resized; set it to ${small}, or raise the count`,
          ]
        : [];
    },
  };
}

function podCountsIn(field: Field, isCount = false): Field[] {
  const { value } = field;
  if (Array.isArray(value)) return field.items().flatMap((item) => podCountsIn(item));
  if (!isRecord(value)) return isCount && Number(value) > 0 && value !== true ? [field] : [];
  return field
    .entries()
    .flatMap(([key, part]) =>
      podCountsIn(part, COUNTS_PODS.test(key) || (isCount && /^m(in|ax)$/.test(key))),
    );
}

/** Any other kind that names a workload and seems to count its pods. */
export function readOtherAttachment(object: Field): Attachment | undefined {
  const spec = object.get('spec');
  const reference = REFERENCES.map((key) => spec.get(key)).find(({ present }) => present);
  const counts = reference ? podCountsIn(spec).map(({ label }) => label) : [];
  if (!reference || counts.length === 0) return undefined;
  return {
    target: targetOf(reference, { kind: 'Deployment' }),
    caution: (workload) =>
      `${listed(counts)}: every cluster gets the whole number, while ${workload} is divided; write it for one cluster, or set it for each with a Localization`,
  };
}
