import type { KubeObject } from '@stocktake/core';
import type { WorkloadParser } from '@stocktake/types';
import { chooseParser, inferredParser, type Choice } from './choice.ts';
import {
  decide,
  DIVIDE_ANNOTATION,
  type Circumstances,
  type Decision,
  type Division,
} from './division.ts';
import type { ParserIdentity } from './errors.ts';
import { blaming, findingsOf, type Lookups } from './findings.ts';
import type { Follower } from './follower.ts';
import { largestPod, needsBeyondLargest } from './pod/largest.ts';
import type { ReplicaRequirements } from './pod/requirements.ts';
import { sumResources, type ResourceList } from './pod/resource-list.ts';
import type { Caution, Component, Findings } from './workload.ts';

export interface ReadOptions extends Lookups, Omit<Circumstances, 'isUnconfirmed'> {
  /** Take a scale subresource as evidence that replicas are independent. */
  divideInferred?: boolean;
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
  /** False where an autoscaler would write some other field, such as Prometheus' shards. */
  isCountAutoscaled?: boolean;
  /** Its parser is a guess, and nobody has said that its replicas are independent. */
  isUnconfirmed?: boolean;
  /** Fields that follow the count into each cluster. Empty unless it is divided. */
  followers: Follower[];
  /** How this reading, or this split, may be wrong. */
  cautions: string[];
  /** Those of `cautions` that hold even if it all lands in one cluster. */
  cautionsIfWhole: string[];
  /** The parser's remarks on every object of the kind. */
  notes: string[];
}

const INHERITED = `it stays divided only because its inventory already was, and nobody has said that its replicas are independent; set ${DIVIDE_ANNOTATION} to "true" if they are, or else keep it in one cluster with spec.schedulerName: stocktake on the Subscription`;

/** How many pods make one replica. */
export function podsPerReplica({ pods }: Component): number {
  return pods.reduce((sum, { count }) => sum + count, 0);
}

function withMostPods(components: readonly Component[]): Component | undefined {
  const pods = (component: Component) =>
    podsPerReplica(component) * (component.effectiveReplicas ?? 1);
  return components.toSorted((a, b) => pods(a) - pods(b)).at(-1);
}

function cautionsOf({ components, cautions }: Findings, decision: Decision): string[] {
  const divided = decision.divided ? decision.component : undefined;
  const canSplit = (decision.count ?? 0) > 1 && !decision.isAsked;
  const applying = (all: Caution[] = [], isDivided: boolean) =>
    all
      .filter(({ ifDivided, ifSplit }) =>
        ifSplit ? isDivided && canSplit : isDivided || !ifDivided,
      )
      .map(({ message }) => message);
  const ofComponents = components.flatMap((component) =>
    [
      ...applying(component.cautions, component === divided),
      ...component.pods.flatMap((pod) => pod.cautions),
      ...(component === divided ? needsBeyondLargest(component.pods) : []),
    ].map((message) =>
      components.length > 1 ? `component ${component.name}: ${message}` : message,
    ),
  );
  const inherited = decision.divided && decision.isInherited ? [INHERITED] : [];
  return [...new Set([...inherited, ...applying(cautions, decision.divided), ...ofComponents])];
}

function entryOf({ divided, reason, count }: Decision, component?: Component): InventoryEntry {
  const unit = component && (largestPod(component.pods) ?? component);
  return {
    ...(divided && { desiredReplicas: count }),
    replicaRequirements: unit?.requirements ?? { resources: {} },
    // Clusternet's controller writes the path of an absent count too.
    ...((divided || reason === 'CountAbsent') && { replicaJsonPath: component?.replicaPointer }),
  };
}

function read(choice: Choice, workload: KubeObject, options: ReadOptions): Reading {
  const { name, origin } = choice.reader;
  const findings = findingsOf(choice, workload, options);
  const { components, notes = [] } = findings;
  const isCountAutoscaled =
    !findings.autoscaled ||
    components.some(({ replicaPointer }) => replicaPointer === findings.autoscaled);
  const isGuess = origin === 'inference';
  const decision = decide(findings, workload, {
    isUnconfirmed: isGuess && !options.divideInferred,
    dividedAt: isGuess ? options.dividedAt : undefined,
    autoscale: isCountAutoscaled ? options.autoscale : undefined,
  });
  const { divided, reason, message } = decision;
  // Inference reports only what it is sure of, so it does not pick among equals.
  const component = decision.component ?? (isGuess ? undefined : withMostPods(components));
  return {
    parser: { name, origin },
    document: choice.document,
    entry: entryOf(decision, component),
    division: { divided, reason, message },
    components,
    component,
    isCountAutoscaled,
    isUnconfirmed: isGuess && !options.divideInferred && !decision.isAsked,
    followers: (divided && component?.followers) || [],
    cautions: cautionsOf(findings, decision),
    cautionsIfWhole: cautionsOf(findings, { ...decision, divided: false }),
    notes,
  };
}

/** A kind that joined the catalogue may have been divided by inference, and must not be resized for that. */
function asInferredBefore(
  { document, entry }: Reading,
  workload: KubeObject,
  options: ReadOptions,
): Reading | undefined {
  const { dividedAt } = options;
  const isNewlyListed = document?.metadata.annotations?.['stocktake.dev/once-inferred'] === 'true';
  if (!isNewlyListed || !dividedAt || entry.replicaJsonPath === dividedAt) return undefined;
  if (workload.metadata.annotations?.[DIVIDE_ANNOTATION] !== undefined) return undefined;
  const guess = inferredParser(workload, options);
  const reading = guess && read(guess, workload, { ...options, divideInferred: false });
  return reading?.division.divided ? reading : undefined;
}

/**
 * Reads any object with the first parser that knows its kind. With none, the entry is bare.
 * @throws WorkloadError
 */
export function readWorkload(workload: KubeObject, options: ReadOptions = {}): Reading {
  const choice = chooseParser(workload, options);
  if (choice) {
    const reading = blaming(choice.reader, () => read(choice, workload, options));
    return asInferredBefore(reading, workload, options) ?? reading;
  }
  return {
    entry: { replicaRequirements: { resources: {} } },
    division: {
      divided: false,
      reason: 'NotAWorkload',
      message: 'no parser knows this kind, and no CRD shows that it runs pods',
    },
    components: [],
    followers: [],
    cautions: [],
    cautionsIfWhole: [],
    notes: [],
  };
}

/** The requests of every replica of every component. Undefined if any count is unknown. */
export function totalRequests({ components }: Reading): ResourceList | undefined {
  if (components.some(({ effectiveReplicas }) => effectiveReplicas === undefined)) return undefined;
  return sumResources(
    components.map((part) => [part.requirements.resources.requests, part.effectiveReplicas ?? 0]),
  );
}
