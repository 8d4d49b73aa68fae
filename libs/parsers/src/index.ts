export { checkParser, type ParserProblem } from './declarative/compile.ts';
export { findConflict } from './declarative/conflicts.ts';
export { objectsWithin, referencesOf } from './dependencies.ts';
export { DIVIDE_ANNOTATION, type Division, type DivisionReason } from './division.ts';
export {
  isWorkloadError,
  WorkloadError,
  type Fault,
  type ObjectReference,
  type ParserIdentity,
  type ParserOrigin,
} from './errors.ts';
export { Field } from './field.ts';
export type { Follower } from './follower.ts';
export { summarizeCrd, type CrdSummary } from './inference/crd-summary.ts';
export {
  defineParser,
  isParser,
  type Parser,
  type ParseResult,
  type ParserKind,
} from './plugin.ts';
export { podRequirements, type PodGroup, type ReplicaRequirements } from './pod/requirements.ts';
export { sumResources, type ResourceList } from './pod/resource-list.ts';
export { formatPath, splitPointer, valueAt, type FieldPath } from './pointer.ts';
export { Quantity, QuantityError } from './quantity.ts';
export {
  podsPerReplica,
  readWorkload,
  totalRequests,
  type InventoryEntry,
  type Reading,
  type ReadOptions,
} from './read-workload.ts';
export { redact, WITHHELD } from './redact.ts';
export { ParserRegistry } from './registry.ts';
export type { FindObject } from './find-object.ts';
export type { Component } from './workload.ts';
