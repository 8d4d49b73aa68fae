// What a reconcile returns.
import type { KubeObject } from '@stocktake/core';
import type { StatusOf } from './client.ts';
import type { Awaitable } from './common.ts';
import type { ConditionReport } from './conditions.ts';
import type { Model, ModelPart } from './model.ts';
import type { Readable } from './source.ts';

export interface EventReport {
  /** Default: `Normal`. */
  type?: 'Normal' | 'Warning';
  reason: string;
  message: string;
  /**
   * Record it each time a reconcile writes or removes a child, and only then. Default: the Event
   * describes a state, and is recorded once for as long as reconciles keep reporting it.
   */
  onWrite?: boolean;
  /** Record a state only if reconciles still report it after this long. For what often passes by itself. */
  afterMs?: number;
}

type StatusFields<T> = Omit<StatusOf<T>, 'conditions' | 'observedGeneration'>;

export interface StatusReport<T> {
  /** Replaces this controller's part of the status. Leave it out to keep that as it is. */
  status?: StatusFields<T>;
  /** Sets these top-level fields of the status, and keeps the others. `undefined` removes one. */
  addToStatus?: Partial<StatusFields<T>>;
  /** Merged by type into `status.conditions`. */
  conditions?: ConditionReport[];
}

/** The part of a status that is true only once the children are as the reconcile returned them. */
export interface WrittenReport<T> {
  /** Top-level fields, which are added to the rest. Until then they keep their values. */
  status?: Partial<StatusFields<T>>;
  conditions?: ConditionReport[];
}

/** The children of one kind, a namespace at a time. */
export interface ChildrenByNamespace<C extends KubeObject = KubeObject> {
  kind: Readable<C>;
  /** Those that should have children. Any other that has some is asked for too. */
  namespaces: readonly string[];
  /** Gives every child that should exist in a namespace. It may return those that do, and must not edit them. */
  childrenIn(namespace: string, existing: readonly C[]): KubeObject[];
}

export interface ReconcileResult<T = KubeObject> extends StatusReport<T> {
  /** Every child that should exist; others are removed. Leave it out to touch none. */
  children?: KubeObject[];
  /** For a kind whose children are too many to hold at once. `children` then has no say in that kind. */
  childrenByNamespace?: ChildrenByNamespace;
  /** For a write that must not come before the children. Called once all of them are as wanted. */
  afterChildren?: () => Awaitable<unknown>;
  /** Status that is stored only if every child was written. The rest is stored either way. */
  ifWritten?: WrittenReport<T>;
  events?: EventReport[];
  /** Run again after this long, if no change comes first. */
  requeueAfterMs?: number;
  /** The reconcile fails as if it had thrown this, once the rest of the result is carried out. */
  error?: unknown;
}

/** The same, with client-node's models wherever there is an object or a status. */
export type WithModels<Result, T> = Omit<Result, 'children' | 'status'> & {
  status?: StatusReport<T>['status'] | ModelPart<StatusReport<T>['status']>;
} & ('children' extends keyof Result ? { children?: (KubeObject | Model)[] } : unknown);

/** With `requeueAfterMs`, cleanup is not done: the finalizer stays, and it runs again then. */
export type CleanupResult<T = KubeObject> = Omit<
  ReconcileResult<T>,
  'children' | 'childrenByNamespace' | 'afterChildren' | 'ifWritten'
>;
