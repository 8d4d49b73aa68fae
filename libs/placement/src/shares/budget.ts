import type { Field } from '@stocktake/parsers';
import { readRequirement, type Labels } from '../pod-labels.ts';
import { atMost, portions, portionsOfAtLeast, type Spread } from './apportion.ts';
import { numberShare, type FieldShare } from './field-share.ts';

/** The pods that a budget covers: as they are placed, and at their autoscalers' minimum. */
export interface Coverage {
  pods: Spread;
  fewest: Spread;
}

/** A PodDisruptionBudget. */
export interface Budget {
  selects(labels: Labels): boolean;
  /** What it does in each cluster if it is left alone. Absent when sharing would change nothing. */
  effect?: string;
  share(coverage: Coverage): FieldShare[];
  /** A percentage that allowed a disruption of the whole, and allows none of some share. */
  blocks(pods: Spread): string | undefined;
}

function readSelector(object: Field): Budget['selects'] {
  const selector = object.at(['spec', 'selector']);
  const requirements = [
    ...selector
      .get('matchLabels')
      .entries()
      .map(([key, { value }]) => readRequirement(key, 'In', [value])),
    ...selector
      .get('matchExpressions')
      .items()
      .map((item) =>
        readRequirement(
          item.get('key').string() ?? '',
          item.get('operator').string(),
          item
            .get('values')
            .items()
            .map(({ value }) => value),
        ),
      ),
  ];
  // An empty selector selects every pod in policy/v1, and none in v1beta1.
  const selectsAny =
    requirements.length > 0 || (selector.present && object.get('apiVersion').value === 'policy/v1');
  return (labels) => selectsAny && requirements.every((holds) => holds(labels));
}

/** Where the whole could spare a pod, each cluster can: even at its autoscaler's minimum, if the whole could. */
function available(value: number, { pods, fewest }: Coverage): number[] {
  const parts = portions(value, pods);
  const sparing = [fewest, pods].find(({ wanted }) => value < wanted);
  return sparing
    ? atMost(
        parts,
        sparing.shares.map((count) => Math.max(0, count - 1)),
      )
    : parts;
}

function blockedBy(percentage: string, { shares, wanted }: Spread): string | undefined {
  const canSpare = (pods: number) => Math.ceil((parseInt(percentage) * pods) / 100) < pods;
  const stuck = shares.find((pods) => pods > 0 && !canSpare(pods));
  return stuck && canSpare(wanted)
    ? `spec.minAvailable: ${percentage} of a share of ${stuck} rounds up to all of it, so no node of that cluster can be drained; write a number and share it, or use maxUnavailable`
    : undefined;
}

export function readBudget(object: Field): Budget {
  const minField = object.at(['spec', 'minAvailable']);
  const maxField = object.at(['spec', 'maxUnavailable']);
  const [min = 0, max = 0] = [minField, maxField].map((field) =>
    typeof field.value === 'string' ? 0 : field.count(),
  );
  const effects = [
    min > 0 &&
      `each must keep ${min} pods available, and one with no more than that can never be drained`,
    max > 1 && `each may lose ${max} pods at once`,
  ];
  return {
    selects: readSelector(object),
    effect: effects.find((effect) => effect !== false),
    share: (coverage) => [
      ...(min > 0 ? [numberShare(minField.path, min, available(min, coverage))] : []),
      ...(max > 1
        ? [numberShare(maxField.path, max, portionsOfAtLeast(max, coverage.pods, 1))]
        : []),
    ],
    blocks: (pods) =>
      typeof minField.value === 'string' ? blockedBy(minField.value, pods) : undefined,
  };
}
