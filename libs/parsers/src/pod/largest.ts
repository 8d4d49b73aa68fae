import { jsonEqual } from '@stocktake/core';
import { Quantity } from '../quantity.ts';
import type { PodGroup } from './requirements.ts';

const ORDINARY = ['cpu', 'memory', 'ephemeral-storage'];

function requestOf({ requirements }: PodGroup, resource: string): Quantity {
  return Quantity.parse(requirements.resources.requests?.[resource] ?? 0);
}

/** Devices first, as the fewest nodes have them. */
function resourcesOf(pods: readonly PodGroup[]): string[] {
  const names = pods.flatMap(({ requirements }) =>
    Object.keys(requirements.resources.requests ?? {}),
  );
  return [...new Set(names.filter((name) => !ORDINARY.includes(name)).sort()), ...ORDINARY];
}

/** Clusternet's predictor fits each replica onto one node, so a group stands in by one pod. */
export function largestPod(pods: readonly PodGroup[]): PodGroup | undefined {
  if (pods.length < 2) return pods[0];
  const resources = resourcesOf(pods);
  const compare = (a: PodGroup, b: PodGroup) =>
    resources.map((name) => requestOf(a, name).compare(requestOf(b, name))).find(Boolean) ??
    a.count - b.count;
  return pods.toSorted(compare).at(-1);
}

/** Where room for the largest pod does not mean room for the others. */
export function needsBeyondLargest(pods: readonly PodGroup[]): string[] {
  const largest = largestPod(pods);
  if (!largest) return [];
  return pods.flatMap((pod) => {
    if (pod === largest) return [];
    const more = resourcesOf(pods).filter(
      (name) => requestOf(pod, name).compare(requestOf(largest, name)) > 0,
    );
    const elsewhere = (['nodeSelector', 'affinity'] as const).filter(
      (key) =>
        pod.requirements[key] && !jsonEqual(pod.requirements[key], largest.requirements[key]),
    );
    const needs = [
      ...more.map((name) => `more ${name}`),
      ...elsewhere.map((key) => `another ${key}`),
    ];
    return needs.length > 0
      ? [
          `the inventory carries the ${largest.name} pod, but the ${pod.name} pod has ${needs.join(' and ')}`,
        ]
      : [];
  });
}
