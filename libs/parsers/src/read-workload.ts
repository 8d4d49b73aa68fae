import { groupOf, type KubeObject } from '@stocktake/sdk';
import type { WorkloadParser } from '@stocktake/types';
import { catalogueParsers } from './catalogue.ts';
import { parserFor } from './declarative/conflicts.ts';
import { declarativeReader } from './declarative/reader.ts';
import { decide, type Division } from './division.ts';
import {
  isWorkloadError,
  WorkloadError,
  type ObjectReference,
  type ParserIdentity,
} from './errors.ts';
import type { CrdSummary } from './inference/crd-summary.ts';
import { inferParser } from './inference/infer.ts';
import type { ReplicaRequirements } from './pod/requirements.ts';
import { sumResources, type ResourceList } from './pod/resource-list.ts';
import { ParserRegistry } from './registry.ts';
import type { Component, FindObject, WorkloadReader } from './workload.ts';

export interface ReadOptions {
  /** Users' plugins. Default: the built-in parsers alone. */
  registry?: ParserRegistry;
  /** All that target the workload's group and kind; others are ignored. Conflicts are resolved here. */
  workloadParsers?: readonly WorkloadParser[];
  /** The workload's CRD. Called only when no parser knows the kind. */
  crd?: () => CrdSummary | undefined;
  /** Finds an object that the workload refers to. */
  findObject?: FindObject;
}

/** The fields of a FeedInventory entry that follow the feed's own. */
export interface InventoryEntry {
  desiredReplicas?: number;
  replicaRequirements: ReplicaRequirements;
  replicaJsonPath?: string;
}

export interface Reading {
  /** Absent for a bare entry. */
  parser?: ParserIdentity;
  /** The parser as a document, unless it is code. An inferred one is ready to edit and apply. */
  document?: WorkloadParser;
  entry: InventoryEntry;
  division: Division;
  components: Component[];
  /** The one of `components` that `entry` describes. */
  component?: Component;
  /** Cautions from the parser, and references that could not be followed. */
  notes: string[];
}

interface Choice {
  reader: WorkloadReader;
  document?: WorkloadParser;
}

const builtInOnly = new ParserRegistry();

function declared(document: WorkloadParser, origin: ParserIdentity['origin']): Choice {
  return { reader: declarativeReader(document, origin), document };
}

function chooseParser(workload: KubeObject, options: ReadOptions): Choice | undefined {
  const { apiVersion } = workload;
  const version = apiVersion.slice(apiVersion.indexOf('/') + 1);
  const kind = { group: groupOf(apiVersion), version, kind: workload.kind };

  const coded = (options.registry ?? builtInOnly).find(kind);
  if (coded?.origin === 'plugin') return { reader: coded };
  const applied = parserFor(kind, options.workloadParsers ?? []);
  if (applied) return declared(applied, 'WorkloadParser');
  if (coded) return { reader: coded };
  const listed = parserFor(kind, catalogueParsers(kind.group));
  if (listed) return declared(listed, 'catalogue');
  const crd = options.crd?.();
  const inferred = crd && inferParser(workload, kind, crd);
  return inferred && declared(inferred, 'inference');
}

function blaming<T>({ name, origin }: ParserIdentity, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!isWorkloadError(error)) throw error;
    throw new WorkloadError({ ...error.fault, parser: { name, origin } });
  }
}

function largest(components: readonly Component[]): Component | undefined {
  const pods = (component: Component) =>
    component.pods.reduce((sum, { count }) => sum + count, 0) * (component.effectiveReplicas ?? 1);
  return components.toSorted((a, b) => pods(a) - pods(b)).at(-1);
}

function read({ reader, document }: Choice, workload: KubeObject, options: ReadOptions): Reading {
  const findings = reader.read(workload, options.findObject);
  const { components, notes = [] } = findings;
  const { component: decided, ...division } = decide(findings, workload);
  // Inference reports only what it is sure of, so it does not pick among equals.
  const component = decided ?? (reader.origin === 'inference' ? undefined : largest(components));
  // Clusternet's controller writes the path of an absent count too.
  const hasPath = division.divided || division.reason === 'CountAbsent';
  const entry = {
    ...(division.divided && { desiredReplicas: component?.replicas }),
    replicaRequirements: component?.requirements ?? { resources: {} },
    ...(hasPath && { replicaJsonPath: component?.replicaPointer }),
  };
  const parser = { name: reader.name, origin: reader.origin };
  return { parser, document, entry, division, components, component, notes };
}

/**
 * Reads any object with the first parser that knows its kind: a plugin, a WorkloadParser, a
 * built-in or catalogue parser, or one inferred from the CRD. With none, the entry is bare.
 * @throws WorkloadError
 */
export function readWorkload(workload: KubeObject, options: ReadOptions = {}): Reading {
  const choice = chooseParser(workload, options);
  if (choice) return blaming(choice.reader, () => read(choice, workload, options));
  return {
    entry: { replicaRequirements: { resources: {} } },
    division: {
      divided: false,
      reason: 'NotAWorkload',
      message: 'no parser knows this kind, and no CRD shows that it runs pods',
    },
    components: [],
    notes: [],
  };
}

/** The objects that `readWorkload` will ask `findObject` for. Empty if the workload is unreadable. */
export function referencesOf(
  workload: KubeObject,
  { registry, workloadParsers }: Pick<ReadOptions, 'registry' | 'workloadParsers'> = {},
): ObjectReference[] {
  try {
    const choice = chooseParser(workload, { registry, workloadParsers });
    return choice?.reader.references?.(workload) ?? [];
  } catch (error) {
    if (isWorkloadError(error)) return [];
    throw error;
  }
}

/** The requests of every replica of every component. Undefined if any count is unknown. */
export function totalRequests({ components }: Reading): ResourceList | undefined {
  if (components.some(({ effectiveReplicas }) => effectiveReplicas === undefined)) return undefined;
  return sumResources(
    components.map((part) => [part.requirements.resources.requests, part.effectiveReplicas ?? 0]),
  );
}
