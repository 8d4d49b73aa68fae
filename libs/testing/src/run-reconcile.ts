import { TerminalError, type KubeObject, type ObjectKey } from '@stocktake/core';
import {
  fromModel,
  type Controller,
  type EventReport,
  type Model,
  type Resource,
  type StatusOf,
} from '@stocktake/declarations';
import { describeObject, MemoryCache, rehearseReconcile } from '@stocktake/planner';
import { assumeKinds } from './assumed-kinds.ts';
import { toolsFor, type Given, type Surroundings, type Traces } from './surroundings.ts';

export interface ReconcileInput extends Surroundings {
  now?: Date;
  /** Default: 1. */
  attempt?: number;
  /** Under `anyKind`: the kinds that are served beside the built-in ones. Default: every kind, as a namespaced one. */
  kinds?: Resource[];
  /** For `context.cluster`: each other cluster's objects, by the name of its Secret. */
  clusters?: Record<string, KubeObject[]>;
}

export interface ReconcileOutcome<T> extends Traces {
  /** Every wanted child, with namespace and owner reference. Pass them back in as `objects`. */
  children: KubeObject[];
  /** The wanted child of this kind and, if given, name. */
  child<C extends KubeObject>(resource: Resource<C, KubeObject>, name?: string): C | undefined;
  /** Existing children that would be removed. */
  deleted: KubeObject[];
  status?: StatusOf<T>;
  /** What the status would be without the result's `ifWritten`, as when a child is refused. */
  statusIfUnwritten?: StatusOf<T>;
  /** The status after each `context.report`. */
  reports: StatusOf<T>[];
  events: EventReport[];
  requeueAfterMs?: number;
  /** The objects of each other cluster, as the reconcile left them. */
  clusters: Record<string, KubeObject[]>;
  /** Set when the reconcile ended in a TerminalError. Any other error is thrown. */
  error?: TerminalError;
  /** Any other error that the reconcile returned, and did not throw. */
  failure?: unknown;
  /** The longest that it asked `context.pause` for. */
  pausedMs?: number;
  /** Whether a terminating object's cleanup ran, so that its finalizer would be removed. */
  finalized: boolean;
}

/** Fills in what the API server would. The uid is the same on each call, so reconciles can be chained. */
function asStored(resource: Resource, object: KubeObject): KubeObject {
  const namespace =
    resource.scope === 'Cluster' ? undefined : (object.metadata.namespace ?? 'default');
  const uid = `uid-${object.metadata.name}`;
  return { ...object, metadata: { uid, generation: 1, ...object.metadata, namespace } };
}

/** Gives a `context.cluster` over lists of objects, and those lists. */
function otherClusters(given: Record<string, KubeObject[]>) {
  const remotes = new Map(
    Object.entries(given).map(([name, objects]) => [name, toolsFor({ objects })]),
  );
  const cluster = ({ name }: ObjectKey) => {
    const remote = remotes.get(name);
    if (remote) return Promise.resolve(remote.tools);
    const problem = `Secret ${name}: there is none: name its cluster in runReconcile's clusters`;
    return Promise.reject(new TerminalError('NoKubeconfig', problem));
  };
  const objects = [...remotes].map(([name, { traces }]) => [name, traces.objects] as const);
  return { cluster, objects: Object.fromEntries(objects) };
}

/** Runs one reconcile on plain objects, with the worker's own code and no cluster. */
export async function runReconcile<T extends KubeObject>(
  controller: Controller<T>,
  object: KubeObject | Model,
  { now, attempt, kinds, clusters = {}, ...input }: Given<ReconcileInput> = {},
): Promise<ReconcileOutcome<T>> {
  const objects = fromModel<KubeObject[]>(input.objects ?? []);
  const stored = asStored(controller.for.resource, fromModel(object));
  const cache = new MemoryCache(controller, structuredClone([...objects, stored]));
  const cached = await cache.get(controller.for, stored.metadata);
  if (!cached) {
    throw new Error(
      `controller "${controller.name}" does not keep ${describeObject(stored)}: check its kind and the source's keep`,
    );
  }
  const { tools, traces } = toolsFor(
    { ...input, objects: [...objects, stored] },
    stored.metadata.namespace,
  );
  let pausedMs: number | undefined;
  const remotes = otherClusters(clusters);
  const plan = await rehearseReconcile(controller, cached, {
    ...tools,
    ...assumeKinds(controller, cache, objects, kinds),
    cluster: remotes.cluster,
    cache,
    now,
    attempt,
    pause: (ms) => Promise.resolve(void (pausedMs = Math.max(ms, pausedMs ?? 0))),
    assumesApplied: true,
  });
  await plan.afterChildren?.();
  return {
    ...traces,
    children: plan.children,
    child: (resource, name) =>
      plan.children
        .filter((child) => resource.is(child))
        .find((child) => name === undefined || child.metadata.name === name),
    deleted: plan.deletes.map(({ live }) => live),
    status: plan.status as StatusOf<T> | undefined,
    statusIfUnwritten: (plan.statusIfUnwritten ?? plan.status) as StatusOf<T> | undefined,
    reports: plan.reports as StatusOf<T>[],
    clusters: remotes.objects,
    events: plan.events,
    requeueAfterMs: plan.requeueAfterMs,
    error: plan.error,
    failure: plan.failure,
    pausedMs,
    finalized: plan.finalized ?? false,
  };
}
