import type { KubeObject } from '@stocktake/sdk';
import { valueAt } from '../pointer.ts';
import { findSites, schemaOf, type Site } from './sites.ts';

export interface Survey {
  sites: Site[];
  /** Where the pods that the count counts are described, if that is clear. */
  main?: Site;
  /** Other pods or counts that this workload states. */
  rivals: string[][];
}

export function isWithin(path: readonly string[], parent: readonly string[]): boolean {
  return parent.every((key, at) => path[at] === key);
}

function valuesAt(value: unknown, [key, ...rest]: readonly string[]): unknown[] {
  if (value === undefined || key === undefined) return value === undefined ? [] : [value];
  if (key !== '*') return valuesAt(valueAt(value, [key]), rest);
  return typeof value === 'object' && value !== null
    ? Object.values(value).flatMap((entry) => valuesAt(entry, rest))
    : [];
}

function isStated(workload: KubeObject, path: readonly string[]): boolean {
  return valuesAt(workload, path).some(
    (value) => typeof value !== 'object' || Object.keys(value ?? {}).length > 0,
  );
}

/** Looks into the workload wherever the schema is open. */
function resolveOpen(sites: readonly Site[], workload: KubeObject): Site[] {
  const resolved = sites.flatMap((site) => {
    if (site.holds !== 'open') return [site];
    return valuesAt(workload, site.path).flatMap((value) => {
      const holder = schemaOf({ [site.path.at(-1) ?? '']: value });
      return [...findSites(holder, site.path.slice(0, -1))];
    });
  });
  return [...new Map(resolved.map((site) => [JSON.stringify(site.path), site])).values()];
}

/** The object that a site describes: a template's `spec` and `resources` are both one step in. */
export function homeOf({ path, holds }: Site): string[] {
  return holds === 'podSpec' && (path.length === 1 || path.at(-1) !== 'spec')
    ? path
    : path.slice(0, -1);
}

function chooseMain(sources: Site[], workload: KubeObject, countHome: string[]): Site | undefined {
  const near = sources.filter((site) => isWithin(site.path, countHome) && !site.path.includes('*'));
  const depth = Math.min(...near.map((site) => homeOf(site).length));
  const nearest = near.filter((site) => homeOf(site).length === depth);
  const candidates =
    nearest.length > 1 ? nearest.filter((site) => isStated(workload, site.path)) : nearest;
  return candidates.length === 1 ? candidates[0] : undefined;
}

/** A `replicas` beside the count, or on the way to some pods, means that they are counted otherwise. */
function otherCounts(sources: Site[], workload: KubeObject, countPath: string[]): string[][] {
  const homes = sources.flatMap(({ path }) => path.map((_, at) => path.slice(0, at + 1)));
  const counts = new Map(
    [countPath.slice(0, -1), ...homes].map((home) => [
      [...home, 'replicas'].join('/'),
      [...home, 'replicas'],
    ]),
  );
  counts.delete(countPath.join('/'));
  return [...counts.values()].filter((path) =>
    valuesAt(workload, path).some((value) => typeof value === 'number'),
  );
}

export function survey(
  declared: readonly Site[],
  workload: KubeObject,
  countPath: string[],
): Survey {
  const sites = resolveOpen(declared, workload);
  const sources = sites.filter(({ holds }) => holds === 'podSpec' || holds === 'resources');
  const main = chooseMain(sources, workload, countPath.slice(0, -1));
  const otherPods = sources
    .filter((site) => site !== main && isStated(workload, site.path))
    .map(({ path }) => path);
  return { sites, main, rivals: [...otherPods, ...otherCounts(sources, workload, countPath)] };
}
