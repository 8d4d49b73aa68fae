import { toPointer, type FieldPath } from '@stocktake/core';
import type { Chart, Rendered } from './chart.ts';
import { HelmRefusal } from './error.ts';
import { leafAt, leavesOf, withLeaf } from './leaves.ts';
import { limits } from './limits.ts';

/** A number in the render that should differ between clusters. */
export interface Target {
  /** Of its object in the render. */
  key: string;
  path: FieldPath;
  value: number;
}

const COUNT_LIKE =
  /replica|count$|size$|instances|available|parallelism|partition|workers|members|nodes$|^(min|max)/i;

/** Undefined if the chart refuses them. */
export async function renderWith(
  chart: Chart,
  values: unknown,
  settings: [FieldPath, number | string][],
): Promise<Rendered | undefined> {
  try {
    return await chart.render(
      settings.reduce((all, [path, count]) => withLeaf(all, path, count), values),
    );
  } catch (error) {
    if (error instanceof HelmRefusal) return undefined;
    throw error;
  }
}

/** Helm replaces a list whole, so an entry can be set only in a list that the user gave. */
function canBeSet(values: unknown, path: FieldPath): boolean {
  return path.every((key, at) => {
    const parent = leafAt(values, path.slice(0, at));
    return Array.isArray(parent)
      ? typeof key === 'number' && key < parent.length
      : typeof key === 'string';
  });
}

/** The values that could be behind the targets, in groups with the likeliest first. */
async function candidatesFor(chart: Chart, values: unknown, targets: readonly Target[]) {
  const computed = await chart.computeValues(values);
  const wanted = new Set(targets.map(({ value }) => String(value)));
  const isEqual = (path: FieldPath) => {
    const leaf = leafAt(computed, path);
    return (typeof leaf === 'number' || typeof leaf === 'string') && wanted.has(String(leaf));
  };
  const isBlank = (path: FieldPath) =>
    [undefined, null, '', 0].includes(leafAt(computed, path) as never);
  const isCountLike = (path: FieldPath) => COUNT_LIKE.test(String(path.at(-1)));
  const known = [
    ...[...leavesOf(computed)].map(([path]) => path),
    ...(await chart.mentionedValues()),
  ];
  const paths = [
    ...new Map(
      known
        .filter((path) => path.lastIndexOf('global') <= 0 && canBeSet(values, path))
        .map((path) => [toPointer(path), path]),
    ).values(),
  ];
  return [
    paths.filter((path) => isCountLike(path) && isEqual(path)),
    paths.filter((path) => isCountLike(path) && isBlank(path) && !isEqual(path)),
    paths.filter((path) => !isCountLike(path) && isEqual(path)),
  ];
}

/**
 * Gives many values a number of their own in one render, and sees which number each target shows.
 * @param hints Paths to try before all others.
 */
export async function search(
  chart: Chart,
  values: unknown,
  targets: readonly Target[],
  hints: FieldPath[],
): Promise<Map<Target, FieldPath>> {
  const found = new Map<Target, FieldPath>();
  const open = () => targets.filter((target) => !found.has(target));
  const firstMark = Math.max(...targets.map(({ value }) => value)) + 1;
  const noteMarks = (batch: FieldPath[], rendered?: Rendered) => {
    for (const target of open()) {
      const path = batch[Number(leafAt(rendered?.get(target.key), target.path)) - firstMark];
      if (path) found.set(target, path);
    }
  };
  const hinted = hints.filter((path) => canBeSet(values, path));
  for (const group of [hinted, ...(await candidatesFor(chart, values, targets))]) {
    const batches = group.length > 0 ? [group] : [];
    for (let tries = 0; tries < limits.searches && open().length > 0; tries++) {
      const batch = batches.shift();
      if (!batch) break;
      const rendered = await renderWith(
        chart,
        values,
        batch.map((path, at) => [path, firstMark + at]),
      );
      noteMarks(batch, rendered);
      // One value that the chart refuses, or that takes an object away, hides the others.
      const isHidden = open().some(({ key }) => !rendered?.has(key));
      const half = Math.ceil(batch.length / 2);
      if (isHidden && batch.length > 1) batches.unshift(batch.slice(0, half), batch.slice(half));
    }
  }
  return found;
}
