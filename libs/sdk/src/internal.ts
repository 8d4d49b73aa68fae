// What the roles and commands share. It is no part of the package's public surface.
export { formatPath, toPointer, type FieldPath } from './field-path.ts';
export { findChildren, type ChildPlan, type ChildWrite, type LiveChild } from './run/children.ts';
export type { RunEnvironment } from './run/context.ts';
export { APPLIED_ANNOTATION, bodyOf } from './run/drift.ts';
export { IndexedStore } from './run/indexed-store.ts';
export { digest, jsonEqual } from './run/json.ts';
export { MemoryMirror, storageKey } from './run/memory-mirror.ts';
export * from './run/ownership.ts';
export { planRun, stalledPlan, type Plan } from './run/plan.ts';
export { projectorFor, type Projection, type Projector } from './run/projection.ts';
export * from './run/sources.ts';
export { hasStatus, nextStatus, statusOf, type Status } from './run/status.ts';
export { withParsedSpec } from './run/validation.ts';
export { toSource } from './source.ts';
export * from './run/timing.ts';
