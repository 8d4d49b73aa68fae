import { isRecord, mergePatched, type FieldPath } from '@stocktake/core';
import { parsePatch } from '@stocktake/files';
import { applyOverride, patchOf, type Override } from '../application/overrides/apply.ts';

/** Unlike a merge patch it keeps a null, which tells Helm to drop a default. */
function coalesced(lower: unknown, upper: unknown): unknown {
  if (!isRecord(lower) || !isRecord(upper)) return upper;
  const merged = Object.entries(upper).map(([key, value]) => [
    key,
    coalesced(Object.hasOwn(lower, key) ? lower[key] : undefined, value),
  ]);
  return { ...lower, ...Object.fromEntries(merged) };
}

/** @throws with a message that may quote the override. */
export function withOverride(values: unknown, override: Override): unknown {
  if (override.type !== 'Helm') return applyOverride(values, override);
  const patch = patchOf(override) ?? {};
  if (!isRecord(patch)) throw new Error('it is no map of values');
  return coalesced(values, patch);
}

/** Gives a HelmChart with an override of the chart itself, such as of its version, applied. */
export function withChartOverride(chart: unknown, { overrideChart, value }: Override): unknown {
  return overrideChart && value.trim() ? mergePatched(chart, parsePatch(value) ?? {}) : chart;
}

/** Paths as `helm --set` has them, with commas between: `web.pods, groups[0].size`. */
export function parseValuePaths(text = ''): FieldPath[] {
  const stepsOf = (path: string) =>
    [...path.trim().matchAll(/\[(\d{1,4})\]|((?:\\.|[^.[\\])+)/g)].map(([, index, key = '']) =>
      index === undefined ? key.replace(/\\(.)/g, '$1') : Number(index),
    );
  return text
    .split(',')
    .map(stepsOf)
    .filter((path) => path.length > 0);
}
