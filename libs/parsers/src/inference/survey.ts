import type { KubeObject } from '@stocktake/core';
import { valueAt } from '../pointer.ts';
import { COUNT_KEYS, findSites, schemaOf, type Site } from './sites.ts';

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

export function isStated(workload: KubeObject, path: readonly string[]): boolean {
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
      return [...findSites(holder, site.path.slice(0, -1))].map((found) => ({
        ...found,
        mayBeStorage: site.mayBeStorage ?? found.mayBeStorage,
      }));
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

/** Keys that lead to a workload's own pods, where any other names a part of it. */
const WRAPPER =
  /^(pod|container|deployment|statefulSet|workload|app|main|common|global|defaults?|domain|config(uration)?|kubernetes|k8s)?(template)?(spec|options|settings|config|policy|overrides?)?$/i;

export function isWrapper(key: string): boolean {
  return WRAPPER.test(key);
}

/** `etcd` in an EtcdCluster, or `customSolrKubeOptions` in a SolrCloud. */
function namesKind(key: string, kind: string): boolean {
  const [word = kind] = /^[A-Z][a-z]{2,}/.exec(kind) ?? [];
  return new RegExp(`^(custom)?${word.replace(/\W/g, '')}(\\w*(options|spec|config))?$`, 'i').test(
    key,
  );
}

function chooseMain(sources: Site[], workload: KubeObject, countHome: string[]): Site | undefined {
  const near = sources.filter((site) => isWithin(site.path, countHome) && !site.path.includes('*'));
  const own = near.filter((site) =>
    homeOf(site)
      .slice(countHome.length)
      .every((key) => isWrapper(key) || namesKind(key, workload.kind)),
  );
  // A named part stands for the whole only when the kind has no other.
  const eligible = own.length === 0 && sources.length === 1 ? near : own;
  const stated = eligible.filter((site) => isStated(workload, site.path));
  const candidates = stated.length > 0 ? stated : eligible;
  const depth = Math.min(...candidates.map((site) => homeOf(site).length));
  const [nearest, tie] = candidates.filter((site) => homeOf(site).length === depth);
  return tie ? undefined : nearest;
}

/** A count beside ours, or on the way to some pods, means that they are counted otherwise. */
function otherCounts(sources: Site[], workload: KubeObject, countPath: string[]): string[][] {
  const homes = sources.flatMap(({ path }) => path.map((_, at) => path.slice(0, at + 1)));
  const paths = [countPath.slice(0, -1), ...homes].flatMap((home) =>
    COUNT_KEYS.map((key) => [...home, key]),
  );
  const counts = new Map(paths.map((path) => [path.join('/'), path]));
  counts.delete(countPath.join('/'));
  return [...counts.values()].filter((path) =>
    valuesAt(workload, path).some((value) => typeof value === 'number'),
  );
}

function asksForCompute(workload: KubeObject, { path, holds }: Site): boolean {
  if (holds !== 'resources') return holds === 'podSpec' && isStated(workload, path);
  return ['cpu', 'memory'].some((resource) => isStated(workload, [...path, '*', resource]));
}

export function survey(
  declared: readonly Site[],
  workload: KubeObject,
  countPath: string[],
): Survey {
  const sites = resolveOpen(declared, workload).filter(
    (site) => !site.mayBeStorage || asksForCompute(workload, site),
  );
  const sources = sites.filter(({ holds }) => holds === 'podSpec' || holds === 'resources');
  const main = chooseMain(sources, workload, countPath.slice(0, -1));
  const otherPods = sources
    .filter((site) => site !== main && isStated(workload, site.path))
    .map(({ path }) => path);
  return { sites, main, rivals: [...otherPods, ...otherCounts(sources, workload, countPath)] };
}
