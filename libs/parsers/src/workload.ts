import type { KubeObject } from '@stocktake/core';
import type { ObjectReference, ParserIdentity } from './errors.ts';
import type { FindObject } from './find-object.ts';
import type { Follower } from './follower.ts';
import type { PodGroup, ReplicaRequirements } from './pod/requirements.ts';
import type { ReadyIn } from './readiness.ts';

/** A way in which a reading may be wrong, for this very object. */
export interface Caution {
  message: string;
  ifDivided?: boolean;
  /** Only when a count above 1 is divided, and no annotation asked for that. */
  ifSplit?: boolean;
}

/** A part of a workload that has a count of its own. */
export interface Component {
  name: string;
  /** The count that the workload states at `replicaPointer`. */
  replicas?: number;
  replicaPointer?: string;
  /** What runs when the count is absent. Without it, the count may be a required field. */
  defaultReplicas?: number;
  /** The least count that the API takes. */
  leastReplicas?: number;
  /** How many replicas run, after defaults and caps. Absent when that cannot be known. */
  effectiveReplicas?: number;
  /** Where `effectiveReplicas` came from, for people. */
  replicasSource?: string;
  /** Absent when its status has no count of ready replicas. */
  readyIn?: ReadyIn;
  /** Of one replica: the sum of `pods`. */
  requirements: ReplicaRequirements;
  /** Empty when a plugin did the arithmetic. */
  pods: PodGroup[];
  followers?: Follower[];
  cautions?: Caution[];
}

/** What a parser saw, before anything is decided. */
export interface Findings {
  components: Component[];
  primaryComponent?: string;
  /** The field that the scale subresource writes, if the parser says. */
  autoscaled?: string;
  /** Why the workload would break if it were split. */
  keepWhole?: string;
  cautions?: Caution[];
  notes?: string[];
}

/** What a parser can learn beyond the workload itself. */
export interface Surroundings {
  findObject: FindObject;
  /** Whether some parser reads this object's kind. */
  knows(object: KubeObject): boolean;
  /** Undefined when none does. */
  readWrapped(object: KubeObject): Findings | undefined;
}

/** Every sort of parser, as the entry point sees it. */
export interface WorkloadReader extends ParserIdentity {
  read(workload: KubeObject, surroundings: Surroundings): Findings;
  references?(workload: KubeObject): ObjectReference[];
}
