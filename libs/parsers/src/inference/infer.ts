import type { KubeObject } from '@stocktake/sdk';
import type { WorkloadParser, WorkloadParserSpec } from '@stocktake/types';
import type { ParserKind } from '../plugin.ts';
import { PLACEMENT_KEYS } from '../pod/placement.ts';
import { toPointer, valueAt } from '../pointer.ts';
import type { CrdSummary } from './crd-summary.ts';
import type { Site } from './sites.ts';
import { homeOf, isWithin, survey, type Survey } from './survey.ts';

type PodFields = Partial<WorkloadParserSpec>;

const USUAL_COUNT = ['spec', 'replicas'];

/** CEL for a field that may be absent. */
function optional(path: readonly string[]): string {
  const steps = path
    .slice(1)
    .map((key) => (/^[A-Za-z_]\w*$/.test(key) ? `.?${key}` : `[?${JSON.stringify(key)}]`));
  return `spec${steps.join('')}`;
}

function templateFields({ path }: Site, workload: KubeObject): PodFields {
  const isTemplate = path.length > 1 && path.at(-1) === 'spec';
  const at = isTemplate ? path.slice(0, -1) : path;
  const source = valueAt(workload, at) === undefined ? optional(at) : toPointer(at);
  return isTemplate ? { podTemplate: source } : { podSpec: source };
}

/** For an operator that builds the pod itself, from `resources` and the fields around it. */
function looseFields(main: Site, sites: Site[]): PodFields {
  const home = homeOf(main);
  const elsewhere = sites.filter((site) => site !== main && site.holds === 'resources').map(homeOf);
  const ours = sites.filter(
    ({ path }) =>
      isWithin(path, home) &&
      !path.includes('*') &&
      !elsewhere.some((other) => other.length > home.length && isWithin(path, other)),
  );
  const fields: PodFields = { resources: toPointer(main.path) };
  for (const key of PLACEMENT_KEYS) {
    const [nearest, next] = ours
      .filter(({ holds }) => holds === key)
      .toSorted((a, b) => a.path.length - b.path.length);
    if (nearest && nearest.path.length !== next?.path.length) fields[key] = toPointer(nearest.path);
  }
  const lists = ours.filter(
    ({ holds, path }) => holds === 'containers' && path.length === main.path.length,
  );
  if (lists.length > 0)
    fields.podSpec = `{${lists.map(({ path }) => `'${path.at(-1)}': ${optional(path)}`).join(', ')}}`;
  return fields;
}

function doubtOf({ main, rivals }: Survey, hasScale: boolean): string | undefined {
  if (!hasScale) return 'its CRD has no scale subresource to say which field is the count';
  const others = rivals.slice(0, 3).map(toPointer).join(', ');
  if (!main) return `its CRD shows no one source of requirements${others && ` (it has ${others})`}`;
  return others ? `it may have a second component, at ${others}` : undefined;
}

/** A parser for one workload of a kind that nobody has described; none if it shows no pods or count. */
export function inferParser(
  workload: KubeObject,
  { group, version, kind }: Required<ParserKind>,
  crd: CrdSummary,
): WorkloadParser | undefined {
  const summary = crd.versions.find(({ name }) => name === version);
  if (!summary) return undefined;
  const { scalePath, defaultReplicas } = summary;
  const found = survey(summary.sites, workload, scalePath ?? USUAL_COUNT);
  const { main, sites } = found;
  if (!scalePath && !main) return undefined;

  const countPath =
    scalePath ?? (typeof valueAt(workload, USUAL_COUNT) === 'number' ? USUAL_COUNT : undefined);
  const doubt = countPath && doubtOf(found, scalePath !== undefined);
  const spec = {
    target: { group, kind, versions: [version] },
    ...(countPath && { replicas: toPointer(countPath) }),
    ...(defaultReplicas !== undefined && { defaultReplicas }),
    ...(main &&
      (main.holds === 'podSpec' ? templateFields(main, workload) : looseFields(main, sites))),
    ...(doubt && { keepWhole: [{ reason: doubt }] }),
  };
  return {
    apiVersion: 'stocktake.dev/v1alpha1',
    kind: 'WorkloadParser',
    metadata: { name: `${kind.toLowerCase()}.${group}` },
    spec,
  };
}
