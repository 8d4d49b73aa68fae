import type { KubeObject } from '@stocktake/core';
import type { Client, StatusOf } from './client.ts';
import type { ConditionReport } from './conditions.ts';
import { resourceName, type Resource } from './resource.ts';
import {
  toSource,
  type Owned,
  type Readable,
  type Reader,
  type Source,
  type Watch,
} from './source.ts';

export interface EventReport {
  /** Default: `Normal`. */
  type?: 'Normal' | 'Warning';
  reason: string;
  message: string;
  /**
   * Record it each time a run writes or removes a child, and only then. Default: the Event
   * describes a state, and is recorded once for as long as runs keep reporting it.
   */
  onWrite?: boolean;
  /** Record a state only if runs still report it after this long. For what often passes by itself. */
  afterMs?: number;
}

export interface StatusReport<T> {
  /** Replaces the status. Leave it out to keep the current one. */
  status?: Omit<StatusOf<T>, 'conditions' | 'observedGeneration'>;
  /** Merged by type into `status.conditions`. */
  conditions?: ConditionReport[];
}

export interface ReconcileResult<T = KubeObject> extends StatusReport<T> {
  /** Every child that should exist; others are removed. Leave it out to touch none. */
  children?: KubeObject[];
  events?: EventReport[];
  /** Run again after this long, if no change comes first. */
  requeueAfterMs?: number;
}

export type Logger = Record<
  'debug' | 'info' | 'warn' | 'error',
  (fields: object, message: string) => void
>;

export interface ReconcileContext<T = KubeObject> extends Reader {
  /** The child of this name, if it exists and this object controls it. */
  child<C extends KubeObject>(from: Readable<C>, name: string): Promise<C | undefined>;
  children<C extends KubeObject>(from: Readable<C>): Promise<C[]>;
  /** Publishes status before the run ends. */
  report(progress: StatusReport<T>): Promise<void>;
  /** Runs `work` in a span of the reconcile's trace. */
  span<R>(name: string, attributes: Record<string, string | number | boolean>, work: () => R): R;
  /** Goes straight to the API server. Declare what it does under `permissions`. */
  client: Client;
  log: Logger;
  /** When the run began. */
  now: Date;
  /** Aborted when the run times out or loses its lock. */
  signal: AbortSignal;
}

export type Verb = 'get' | 'list' | 'watch' | 'create' | 'update' | 'patch' | 'delete';

export interface Permission {
  resource: Resource;
  subresource?: string;
  verbs: Verb[];
}

export interface FieldProblem {
  /** Such as `spec.ingress.enabled`. */
  field: string;
  /** What is wrong, and the fix. */
  message: string;
}

export interface AdmissionContext<T> {
  operation: 'CREATE' | 'UPDATE';
  /** The stored object, on an update. */
  old?: T;
}

type Awaitable<T> = T | Promise<T>;

export interface Finalizer<T> {
  /** Such as `example.com/cleanup`. */
  name: string;
  /** The finalizer stays, and this is retried, until it returns without throwing. */
  cleanup(object: T, context: ReconcileContext<T>): Awaitable<void>;
}

interface ControllerBehaviour<T> {
  /** Lower-case letters, digits and hyphens. It names queues, metrics and the field manager. */
  name: string;
  reconcile(object: T, context: ReconcileContext<T>): Awaitable<ReconcileResult<T> | void>;
  finalizer?: Finalizer<T>;
  /** Admission: returns the object with defaults filled in. Must be idempotent. */
  default?(object: T, context: AdmissionContext<T>): Awaitable<T>;
  /** Admission: any problem refuses the write. */
  validate?(object: T, context: AdmissionContext<T>): Awaitable<FieldProblem[]>;
  /** What `context.client` needs. All other RBAC follows from the declaration. */
  permissions?: Permission[];
  /** The reason on the Warning Event for a failed child write. Default: `ApplyFailed`. */
  writeFailureReason?: string;
}

export interface ControllerOptions<T extends KubeObject> extends ControllerBehaviour<NoInfer<T>> {
  for: Readable<T>;
  /** The kinds that `reconcile` returns as children. */
  owns?: (Resource | Source | Owned)[];
  watches?: Watch[];
}

export interface Controller<T extends KubeObject = KubeObject> extends ControllerBehaviour<T> {
  for: Source<T>;
  owns: Owned[];
  watches: Watch[];
}

/** Declares a controller. The watcher, the workers, the status-writer and the webhook all read it. */
export function defineController<T extends KubeObject>(
  options: ControllerOptions<T>,
): Controller<T> {
  if (!/^[a-z]([a-z0-9-]{0,48}[a-z0-9])?$/.test(options.name)) {
    throw new Error(
      `controller ${JSON.stringify(options.name)}: name: use up to 50 lower-case letters, digits and hyphens`,
    );
  }
  const controller: Controller<T> = {
    ...options,
    for: toSource(options.for),
    owns: (options.owns ?? []).map((entry) =>
      'source' in entry ? entry : { source: toSource(entry) },
    ),
    watches: options.watches ?? [],
  };
  assertOneSourcePerKind(controller);
  return controller;
}

function assertOneSourcePerKind({ name, ...controller }: Controller): void {
  const seen = new Map<string, Source>();
  const related = [...controller.owns, ...controller.watches].map((entry) => entry.source);
  for (const source of [controller.for, ...related]) {
    const kind = resourceName(source.resource);
    const earlier = seen.get(kind) ?? source;
    const isPlain = (candidate: Source) => Object.keys(candidate).length === 1;
    if (earlier !== source && !(isPlain(earlier) && isPlain(source))) {
      throw new Error(
        `controller "${name}": ${kind} is declared twice with different options: make one source() and use it in both places`,
      );
    }
    seen.set(kind, source);
  }
}

export function isController(value: unknown): value is Controller {
  const candidate = value as Partial<Controller> | null | undefined;
  return typeof candidate?.reconcile === 'function' && candidate.for?.resource !== undefined;
}
