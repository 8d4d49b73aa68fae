import type { KubeConfig } from '@kubernetes/client-node';
import type { KubeObject, ObjectKey } from '@stocktake/core';
import type { ConditionReport } from './conditions.ts';
import type { Model, ModelPart } from './model.ts';
import type { FieldsOf, Resource } from './resource.ts';

export type StatusOf<T> = T extends { status?: infer Status } ? NonNullable<Status> : never;

export interface ListOptions {
  /** Default: every namespace. */
  namespace?: string;
  labelSelector?: string;
  fieldSelector?: string;
  /** Have the API server send each object's metadata, and nothing else of it. */
  metadataOnly?: boolean;
}

export interface WatchOptions extends ListOptions {
  signal?: AbortSignal;
}

export interface WatchEvent<T> {
  type: 'ADDED' | 'MODIFIED' | 'DELETED';
  object: T;
}

export interface WriteOptions {
  /** Have the API server check the write and store nothing. */
  dryRun?: boolean;
  fieldManager?: string;
}

export interface ApplyOptions extends WriteOptions {
  /** Take fields that another manager holds. Default: true. */
  force?: boolean;
}

export interface DeleteOptions {
  /** Delete only if the object still has this uid. */
  uid?: string;
  /** Delete only if the object is still at this version. */
  resourceVersion?: string;
  propagationPolicy?: 'Background' | 'Foreground' | 'Orphan';
}

/** A JSON merge patch: `null` removes a field, and a list is replaced whole. */
export type MergePatch<T> = T extends readonly unknown[]
  ? T
  : T extends object
    ? { [K in keyof T]?: MergePatch<T[K]> | null }
    : T;

export type JsonPatch = (
  | { op: 'add' | 'replace' | 'test'; path: string; value: unknown }
  | { op: 'remove'; path: string }
  | { op: 'move' | 'copy'; path: string; from: string }
)[];

export interface Scale extends KubeObject {
  spec: { replicas?: number };
  status?: { replicas: number; selector?: string };
}

/** Talks to the API server about one kind. A refusal is thrown as an `ApiError`. */
export interface ResourceClient<Stored extends KubeObject, Draft extends KubeObject = Stored> {
  /** `undefined` when there is no such object. A kind that is not served throws a 404. */
  get(key: ObjectKey): Promise<Stored | undefined>;
  list(options?: ListOptions): Promise<Stored[]>;
  /** Every existing object as `ADDED`, then each change, through reconnects and relists. A refusal is thrown. */
  watch(options?: WatchOptions): AsyncIterable<WatchEvent<Stored>>;
  create(object: FieldsOf<Draft> | Model<Draft>, options?: WriteOptions): Promise<Stored>;
  /** Server-side apply. */
  apply(
    object: Omit<Draft, 'apiVersion' | 'kind'> | Model<Draft>,
    options?: ApplyOptions,
  ): Promise<Stored>;
  /** An array is sent as a JSON Patch, anything else as a merge patch. */
  patch(
    key: ObjectKey,
    patch: MergePatch<Draft> | MergePatch<Model<Draft>> | JsonPatch,
    options?: WriteOptions,
  ): Promise<Stored>;
  /** `false` when there was no such object. A kind that is not served throws a 404. */
  delete(key: ObjectKey, options?: DeleteOptions): Promise<boolean>;
  /** A merge patch, so a list is replaced whole. With a `resourceVersion`, it conflicts if the object has changed since. */
  patchStatus(
    key: ObjectKey,
    status: MergePatch<StatusOf<Stored>> | MergePatch<ModelPart<StatusOf<Stored>>>,
    options?: { resourceVersion?: string },
  ): Promise<Stored>;
  getScale(key: ObjectKey): Promise<Scale>;
  scale(key: ObjectKey, replicas: number): Promise<Scale>;
}

/** `client(Deployment).get({ namespace, name })` */
export type Client = <Stored extends KubeObject, Draft extends KubeObject>(
  resource: Resource<Stored, Draft>,
) => ResourceClient<Stored, Draft>;

export interface LogOptions {
  /** Needed when the pod has several. */
  container?: string;
  /** Of the container's previous run. */
  previous?: boolean;
  tailLines?: number;
  sinceSeconds?: number;
  limitBytes?: number;
}

export interface PodClient {
  /** Needs `get` on the subresource `log`. */
  logs(key: ObjectKey, options?: LogOptions): Promise<string>;
  /** `false` when a disruption budget refuses it for now. Needs `create` on the subresource `eviction`. */
  evict(key: ObjectKey): Promise<boolean>;
}

export interface ProxyRequest {
  /** The steps of the path below `proxy`, unescaped. */
  path: string[];
  /** Default: `GET`. */
  method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Sent as JSON. */
  body?: unknown;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

export interface ProxyClient {
  /** Sends a request through the object's `proxy` subresource, and gives the answer's text. */
  proxy(key: ObjectKey, request: ProxyRequest): Promise<string>;
}

export interface ConditionClient<Stored> {
  /** Sets one condition, and leaves the others. Needs `get` and `patch` on the subresource `status`. */
  setCondition(key: ObjectKey, condition: ConditionReport): Promise<Stored>;
}

type PodExtras<Stored> = Stored extends { spec?: infer Spec }
  ? NonNullable<Spec> extends { containers: unknown }
    ? PodClient
    : unknown
  : unknown;

/** A `Client` that can also set a condition, read a Pod's logs, evict it, and reach what is behind a proxy. */
export type ClusterClient = <Stored extends KubeObject, Draft extends KubeObject>(
  resource: Resource<Stored, Draft>,
) => ResourceClient<Stored, Draft> & ConditionClient<Stored> & PodExtras<Stored> & ProxyClient;

/** The ways to the API server. In an operator, declare what they do under `permissions`. */
export interface ClusterAccess {
  /** Goes straight to the API server, past any cache. */
  client: ClusterClient;
  /** The resource that the cluster serves for a kind, with its real plural and scope. Throws a 404 if there is none. */
  discover: <T extends KubeObject = KubeObject>(type: {
    apiVersion: string;
    kind: string;
  }) => Promise<Resource<T>>;
  /** For `@kubernetes/client-node`, which it loads. The credentials are our own, and stay fresh. */
  kubeConfig: () => Promise<KubeConfig>;
}
