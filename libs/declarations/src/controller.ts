import type { KubeObject, ObjectKey } from '@stocktake/core';
import { isAnyKind, type AnyKind, type KindName } from './any-kind.ts';
import type { ClusterAccess } from './client.ts';
import { assertName, type Awaitable, type Logger, type Permission } from './common.ts';
import type { AdmissionContext, FieldProblem, HookContext } from './hook.ts';
import type { RecordMetric } from './metric.ts';
import type { Model } from './model.ts';
import { assertRemoteClusters, type RemoteClusters } from './remote.ts';
import { resourceName, type Resource } from './resource.ts';
import type { CleanupResult, ReconcileResult, StatusReport, WithModels } from './result.ts';
import {
  toSource,
  type Owned,
  type Readable,
  type Reader,
  type Source,
  type Watch,
} from './source.ts';

export interface ReconcileContext<T = KubeObject> extends Reader, ClusterAccess {
  /** 1, and one more for each failure in a row before this. */
  attempt: number;
  /** No worker begins a reconcile of this controller for so long, as a `Retry-After` asks. */
  pause(ms: number): Promise<void>;
  /** The child of this name, if it exists and this object controls it. */
  child<C extends KubeObject>(from: Readable<C> | KindName, name: string): Promise<C | undefined>;
  /**
   * What `select` takes from that child. Writing the child then brings no second reconcile unless
   * `select`, which must be pure, gives something else for it.
   */
  child<C extends KubeObject, R>(
    from: Readable<C> | KindName,
    name: string,
    select: (child: C | undefined) => R,
  ): Promise<R>;
  children<C extends KubeObject>(from: Readable<C> | KindName): Promise<C[]>;
  /** The same by namespace, some thousands at a time. A namespace is never split between pages. */
  childPages<C extends KubeObject>(
    from: Readable<C>,
  ): AsyncIterable<ReadonlyMap<string, readonly C[]>>;
  /** Writes status before the reconcile ends, and resolves once the cluster has it. */
  report(progress: WithModels<StatusReport<T>, T>): Promise<void>;
  /** Runs `work` in a span of the reconcile's trace. */
  span<R>(name: string, attributes: Record<string, string | number | boolean>, work: () => R): R;
  /**
   * A client for work that outlasts this reconcile. A later reconcile does not stop its writes, as
   * it does those of `client`, so give each a resourceVersion.
   */
  detachedClient: ClusterAccess['client'];
  /**
   * The cluster whose kubeconfig is in this Secret, by default in the object's namespace. Its
   * requests end with the reconcile, and a change of the Secret starts another. It needs `clusters`.
   */
  cluster(secret: ObjectKey): Promise<ClusterAccess>;
  log: Logger;
  record: RecordMetric;
  /** When the reconcile began. */
  now: Date;
  /** Aborted when the reconcile times out or loses its lock. */
  signal: AbortSignal;
}

export interface Finalizer<T> {
  /** Such as `example.com/cleanup`. */
  name: string;
  /** Which objects get it. Default: all. When this turns false, cleanup runs and the finalizer goes. */
  when?(object: T): boolean;
  /** The finalizer stays, and this is retried, until it returns without throwing or asking to run again. */
  cleanup(object: T, context: ReconcileContext<T>): Awaitable<CleanupResult<T> | void>;
}

export interface StartContext extends Reader, ClusterAccess {
  /** Each cached object's `NAMESPACE/NAME`. Much cheaper than `list`. */
  keys(from: Readable<KubeObject>): Promise<string[]>;
  /** Has these objects reconciled. */
  enqueue: (...keys: (ObjectKey | KubeObject)[]) => Promise<void>;
  /** Aborted when this process stops leading. Let go of everything then. */
  signal: AbortSignal;
  log: Logger;
  record: RecordMetric;
}

interface ControllerBehaviour<T> {
  /** Lower-case letters, digits and hyphens. It names queues, metrics and the field manager. */
  name: string;
  reconcile(object: T, context: ReconcileContext<T>): Awaitable<ReconcileResult<T> | void>;
  finalizer?: Finalizer<T>;
  /** Listens for events outside the cluster. The leading watcher calls it, and again after it throws. */
  start?(context: StartContext): Awaitable<void>;
  /** Which Secrets hold kubeconfigs for `context.cluster`, and what to watch in those clusters. */
  clusters?: RemoteClusters;
  /** What `context.client` needs. All other RBAC follows from the declaration. */
  permissions?: Permission[];
  /** The reason on the Warning Event for a failed child write. Default: `ApplyFailed`. */
  writeFailureReason?: string;
  /** Reconciles at once in each worker. Default: `--concurrency`. */
  concurrency?: number;
  /** These hold over all workers together. */
  limits?: {
    /** Reconciles at once. Each counts until the status that it returned is stored. */
    concurrency?: number;
    /** Names an object's group, such as its pool. `concurrency` then holds for each group apart. */
    groupBy?(object: T): string;
    /** Reconciles begun in a second, evenly spaced. It may be a fraction. */
    perSecond?: number;
  };
  /** A reconcile is cancelled and retried after this long. Default: `--reconcile-timeout`. */
  timeoutMs?: number;
  /** The wait before a retry, which doubles with each failure. Default: from 5 ms to 1000 s. */
  backoff?: { firstMs?: number; maxMs?: number };
}

interface ControllerHooks<T, Context> {
  /** Admission: returns the object with defaults filled in. Must be idempotent. */
  default?(object: T, context: Context): Awaitable<T>;
  /** Admission: any problem refuses the write. */
  validate?(object: T, context: Context): Awaitable<FieldProblem[]>;
}

export interface ControllerOptions<T extends KubeObject>
  extends
    ControllerBehaviour<NoInfer<T>>,
    ControllerHooks<NoInfer<T>, HookContext<NoInfer<T>, 'CREATE' | 'UPDATE'>> {
  for: Readable<T>;
  /** The kinds that `reconcile` returns as children. */
  owns?: (Resource | Source | Owned | AnyKind)[];
  watches?: Watch[];
}

type OptionsWithModels<T extends KubeObject> = Omit<
  ControllerOptions<T>,
  'reconcile' | 'default'
> & {
  reconcile(
    object: NoInfer<T>,
    context: ReconcileContext<NoInfer<T>>,
  ): Awaitable<NoInfer<WithModels<ReconcileResult<T>, T>> | void>;
  default?(
    object: NoInfer<T>,
    context: HookContext<NoInfer<T>, 'CREATE' | 'UPDATE'>,
  ): Awaitable<NoInfer<T | Model<T>>>;
};

export interface Controller<T extends KubeObject = KubeObject>
  extends ControllerBehaviour<T>, ControllerHooks<T, AdmissionContext<T>> {
  for: Source<T>;
  owns: Owned[];
  /** The entries of `owns` that `anyKind` made, if any. */
  anyKinds?: AnyKind[];
  watches: Watch[];
}

function assertGroupHasLimit({ name, limits }: Controller): void {
  if (!limits?.groupBy || limits.concurrency !== undefined) return;
  throw new Error(
    `controller "${name}": limits.groupBy: also give limits.concurrency, the limit for each group`,
  );
}

function assertWatchesAreLocal({ name, watches }: Controller): void {
  if (watches.every((entry) => 'source' in entry)) return;
  throw new Error(
    `controller "${name}": watches: make each with watch, and put a remoteWatch in clusters.watches`,
  );
}

function assertLimits({ name, concurrency, timeoutMs, backoff, limits }: Controller): void {
  const { perSecond = 1 } = limits ?? {};
  if (!(perSecond >= 1e-6 && perSecond <= 1e6))
    throw new Error(
      `controller "${name}": limits.perSecond: give a number from 0.000001 to 1000000`,
    );
  const counts = {
    concurrency,
    'limits.concurrency': limits?.concurrency,
    timeoutMs,
    'backoff.firstMs': backoff?.firstMs,
    'backoff.maxMs': backoff?.maxMs,
  };
  for (const [option, value] of Object.entries(counts)) {
    if (value !== undefined && !(Number.isInteger(value) && value > 0 && value < 2 ** 31))
      throw new Error(
        `controller "${name}": ${option}: give a whole number from 1 to ${2 ** 31 - 1}`,
      );
  }
}

/** Declares a controller. The watcher, the workers, the status-writer and the webhook all read it. */
export function defineController<T extends KubeObject>(given: OptionsWithModels<T>): Controller<T> {
  // The planner puts models into the wire format.
  const options = given as ControllerOptions<T>;
  assertName('controller', options.name);
  const { owns = [] } = options;
  const anyKinds = owns.filter(isAnyKind);
  const controller: Controller<T> = {
    ...options,
    for: toSource(options.for),
    owns: owns.flatMap((entry) => {
      if (isAnyKind(entry)) return [];
      return 'source' in entry ? entry : { source: toSource(entry) };
    }),
    ...(anyKinds.length > 0 && { anyKinds }),
    watches: options.watches ?? [],
  };
  assertWatchesAreLocal(controller);
  assertOneSourcePerKind(controller);
  assertLimits(controller);
  assertGroupHasLimit(controller);
  if (controller.clusters) assertRemoteClusters(controller.name, controller.clusters);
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
