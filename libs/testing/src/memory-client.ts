import {
  ApiError,
  digest,
  matchesSelector,
  mergePatched,
  messageOf,
  parseSelector,
  type KubeObject,
  type ObjectKey,
} from '@stocktake/core';
import { fromModel, mergeConditions, stampCondition } from '@stocktake/declarations';
import type {
  ClusterClient,
  Condition,
  ConditionClient,
  JsonPatch,
  PodClient,
  ProxyClient,
  Resource,
  ResourceClient,
  Scale,
  WriteOptions,
} from '@stocktake/declarations';
import jsonPatch from 'fast-json-patch';
import { MemoryStore } from './memory-store.ts';

function scaleOf({ metadata, spec }: KubeObject & { spec?: { replicas?: number } }): Scale {
  return {
    apiVersion: 'autoscaling/v1',
    kind: 'Scale',
    metadata,
    spec: { replicas: spec?.replicas },
  };
}

function jsonPatched(object: KubeObject, patch: JsonPatch): KubeObject {
  try {
    return jsonPatch.applyPatch(object, patch).newDocument;
  } catch (error) {
    throw new ApiError(422, 'Invalid', messageOf(error).split('\n')[0] ?? '');
  }
}

export function needsCluster(what: string): never {
  throw new Error(`${what} needs an API server: test it with startTestCluster, or pass your own`);
}

function clientOfKind(
  objects: KubeObject[],
  resource: Resource,
  home: string,
): ResourceClient<KubeObject> & ConditionClient<KubeObject> & PodClient & ProxyClient {
  const store = new MemoryStore(objects, resource, home);
  const merge = (key: ObjectKey, patch: unknown, options?: WriteOptions) =>
    store.put(mergePatched(store.existing(key), fromModel(patch)), options);
  // A refusal is a rejection, as it is from a cluster.
  const later =
    <Args extends unknown[], Result>(work: (...args: Args) => Result) =>
    (...args: Args) =>
      Promise.resolve().then(() => work(...args));

  return {
    get: later((key) => store.get(key)),
    list: later(({ namespace, labelSelector, fieldSelector, metadataOnly } = {}) => {
      if (fieldSelector) needsCluster('fieldSelector');
      const selector = parseSelector(labelSelector);
      const listed = store
        .list(namespace)
        .filter(({ metadata }) => matchesSelector(selector, metadata.labels));
      const bare = listed.map(({ apiVersion, kind, metadata }) => ({ apiVersion, kind, metadata }));
      return metadataOnly ? bare : listed;
    }),
    create: later((fields, options) => {
      const { metadata, ...rest } = resource.build(fields);
      const name = metadata.name ?? `${metadata.generateName}${digest(objects).slice(0, 5)}`;
      if (store.get({ ...metadata, name }))
        throw new ApiError(409, 'AlreadyExists', `${resource.plural} "${name}" already exists`);
      return store.put({ ...rest, metadata: { ...metadata, name } }, options);
    }),
    apply: later((fields, options) => {
      const object = resource.build(fields);
      const earlier = store.get(object.metadata);
      if (!earlier && object.metadata.uid) throw store.conflict(object.metadata, 'uid');
      return store.put(mergePatched(earlier, object), options);
    }),
    patch: later((key, patch, options) =>
      Array.isArray(patch)
        ? store.put(jsonPatched(store.existing(key), patch), options)
        : merge(key, patch, options),
    ),
    patchStatus: later((key, status, { resourceVersion } = {}) =>
      merge(key, { metadata: { resourceVersion }, status }),
    ),
    setCondition: later((key, report) => {
      const object: KubeObject & { status?: { conditions?: Condition[] } } = store.existing(key);
      const wanted = stampCondition(report, object.metadata.generation, new Date());
      const conditions = mergeConditions(object.status?.conditions ?? [], [wanted]);
      return merge(key, { status: { conditions } });
    }),
    delete: later((key, options) => store.remove(key, options)),
    evict: later((key) => store.remove(key) || true),
    getScale: later((key) => scaleOf(store.existing(key))),
    scale: later((key, replicas) => scaleOf(merge(key, { spec: { replicas } }))),
    watch: () => needsCluster('watch'),
    proxy: later(() => needsCluster('proxy')),
    logs: later(() => needsCluster('logs')),
  };
}

/** Reads and edits a list of objects. It fills in no defaults, and checks no schema or permission. */
export function memoryClient(objects: KubeObject[], namespace = 'default'): ClusterClient {
  return (resource) => clientOfKind(objects, resource, namespace) as never;
}
