import { WITHHELD } from '@stocktake/parsers';
import type { LabelSelector } from 'kubernetes-types/meta/v1.js';

/** A pod template's labels, as the cache has them. */
export type Labels = Record<string, unknown>;

/** One term of a selector. A value that the cache withholds is taken to be any that is listed. */
export function readRequirement(key: string, operator: string | undefined, values: unknown[]) {
  return (labels: Labels) => {
    const isSet = Object.hasOwn(labels, key);
    const isListed = isSet && (labels[key] === WITHHELD || values.includes(labels[key]));
    if (operator === 'In' || operator === 'NotIn') return isListed === (operator === 'In');
    return isSet === (operator === 'Exists');
  };
}

export function hasLabels(labels: Labels, wanted: Labels): boolean {
  return Object.entries(wanted).every(([key, value]) =>
    readRequirement(key, 'In', [value])(labels),
  );
}

export function matchesPods(selector: LabelSelector, labels: Labels): boolean {
  const { matchLabels = {}, matchExpressions = [] } = selector;
  return (
    hasLabels(labels, matchLabels) &&
    matchExpressions.every(({ key, operator, values = [] }) =>
      readRequirement(key, operator, values)(labels),
    )
  );
}
