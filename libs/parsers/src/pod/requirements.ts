import { Field } from '../field.ts';
import type { FindObject } from '../find-object.ts';
import { describeArithmetic } from './account.ts';
import { unexpressedFields } from './cautions.ts';
import { podTotals, readPodTerms, readTerm } from './arithmetic.ts';
import { PLACEMENT_KEYS, readPlacement, type Placement, type PlacementKey } from './placement.ts';
import { readAmounts, sumResources, writeAmounts, type ResourceList } from './resource-list.ts';
import { applyRuntimeClass } from './runtime-class.ts';

/** What one replica needs, in the shape of a FeedInventory's `replicaRequirements`. */
export interface ReplicaRequirements extends Placement {
  resources: { limits?: ResourceList; requests?: ResourceList };
}

/** Pods of one shape within a replica. */
export interface PodGroup {
  name: string;
  /** How many of them one replica has. */
  count: number;
  /** Of one pod. */
  requirements: ReplicaRequirements;
  /** Absent when the operator chooses them. */
  labels?: Record<string, unknown>;
  cautions: string[];
  /** Where each value came from, and the arithmetic line by line. Worked out when asked for. */
  explain(): { sources: Record<string, string>; arithmetic: string[] };
}

/** Where the parts of a pod are. Placement that is present here replaces the spec's. */
export type PodFields = Partial<
  Record<'podSpec' | 'resources' | 'operatorResources' | PlacementKey, Field>
>;

const NOTHING = Field.root(undefined);

function resourcesOf(
  limits: ResourceList | undefined,
  requests: ResourceList | undefined,
): ReplicaRequirements['resources'] {
  return { ...(limits && { limits }), ...(requests && { requests }) };
}

export interface PodOptions {
  name?: string;
  count?: number;
  labels?: Field;
  findObject?: FindObject;
}

export function readPod(fields: PodFields, options: PodOptions = {}): PodGroup {
  const { podSpec = NOTHING, resources, operatorResources } = fields;
  const { name = 'pod', count = 1, labels, findObject } = options;
  const terms = readPodTerms(podSpec);
  if (resources) terms.containers.unshift(readTerm('resources', 'container', resources));
  if (operatorResources) {
    terms.containers.push(readTerm('added by the operator', 'container', operatorResources));
  }
  const own = readPlacement((key) => (fields[key]?.present ? fields[key] : podSpec.get(key)));
  const admitted = applyRuntimeClass(podSpec, own, findObject);
  terms.overhead = admitted.overhead ?? terms.overhead;
  const { limits, requests } = podTotals(terms);
  return {
    name,
    count,
    requirements: {
      ...admitted.placement,
      resources: resourcesOf(writeAmounts(limits), writeAmounts(requests)),
    },
    labels: labels?.record(),
    cautions: [...admitted.cautions, ...unexpressedFields(podSpec)],
    explain: () => ({
      sources: { ...sourcesOf(fields), ...admitted.sources },
      arithmetic: describeArithmetic(terms),
    }),
  };
}

function sourcesOf(fields: PodFields): Record<string, string> {
  const sources: Record<string, string> = {};
  for (const [key, field] of Object.entries(fields)) {
    sources[key] = field.present ? field.source : `${field.source} (absent)`;
  }
  for (const key of PLACEMENT_KEYS) {
    const inSpec = fields.podSpec?.get(key);
    if (inSpec?.present && !fields[key]?.present) sources[key] = inSpec.source;
  }
  return sources;
}

/** A replica needs the sum of its pods, and is placed like the pods that it has most of. */
export function replicaRequirements(pods: readonly PodGroup[]): ReplicaRequirements {
  const [first] = pods;
  if (!first) return { resources: {} };
  if (pods.length === 1 && first.count === 1) return first.requirements;
  const commonest = pods.reduce((best, pod) => (pod.count >= best.count ? pod : best));
  const sum = (side: 'limits' | 'requests') =>
    sumResources(pods.map((pod) => [pod.requirements.resources[side], pod.count]));
  return { ...commonest.requirements, resources: resourcesOf(sum('limits'), sum('requests')) };
}

/** Checks requirements that someone else worked out, and makes them canonical. */
export function readRequirements(field: Field): ReplicaRequirements {
  const side = (key: string) => writeAmounts(readAmounts(field.get('resources').get(key)));
  return {
    ...readPlacement((key) => field.get(key)),
    resources: resourcesOf(side('limits'), side('requests')),
  };
}

/**
 * What kube-scheduler reserves for a pod with this spec, and where the pod may run.
 * @throws WorkloadError with a path that starts at the pod spec.
 */
export function podRequirements(podSpec: unknown): ReplicaRequirements {
  return readPod({ podSpec: Field.root(podSpec) }).requirements;
}
