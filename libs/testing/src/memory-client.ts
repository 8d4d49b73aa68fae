import {
  ApiError,
  digest,
  matchesSelector,
  mergePatched,
  parseSelector,
  type KubeObject,
  type ObjectKey,
} from '@stocktake/core';
import { fromModel, mergeConditions, stampCondition } from '@stocktake/declarations';
import type {
  ClusterClient,
  Condition,
  ConditionClient,
  PodClient,
  ProxyClient,
  Resource,
  ResourceClient,
  Scale,
  WriteOptions,
} from '@stocktake/declarations';
import jsonPatch from 'fast-json-patch';

function scaleOf({ metadata, spec }: KubeObject & { spec?: { replicas?: number } }): Scale {
  return {
    apiVersion: 'autoscaling/v1',
    kind: 'Scale',
    metadata,
    spec: { replicas: spec?.replicas },
  };
}

export function needsCluster(what: string): never {
  throw new Error(`${what} needs an API server: test it with startTestCluster, or pass your own`);
}

function clientOfKind(
  objects: KubeObject[],
  resource: Resource,
  home: string,
): ResourceClient<KubeObject> & ConditionClient<KubeObject> & PodClient & ProxyClient {
  const namespaceOf = (key: ObjectKey, fallback: string) =>
    resource.scope === 'Cluster' ? undefined : (key.namespace ?? fallback);
  const find = (key: ObjectKey) =>
    objects.find(
      (one) =>
        resource.is(one) &&
        one.metadata.name === key.name &&
        namespaceOf(one.metadata, 'default') === namespaceOf(key, home),
    );
  const existing = (key: ObjectKey) => {
    const found = find(key);
    if (found) return structuredClone(found);
    throw new ApiError(404, 'NotFound', `${resource.plural} "${key.name}" not found`);
  };
  const store = (value: unknown, { dryRun }: WriteOptions = {}) => {
    const object = structuredClone(value) as KubeObject;
    object.metadata.namespace = namespaceOf(object.metadata, home);
    const earlier = find(object.metadata);
    if (!dryRun) objects.splice(earlier ? objects.indexOf(earlier) : objects.length, 1, object);
    return structuredClone(object);
  };
  const remove = (key: ObjectKey) => {
    const found = find(key);
    if (found) objects.splice(objects.indexOf(found), 1);
    return found !== undefined;
  };
  // A refusal is a rejection, as it is from a cluster.
  const later =
    <Args extends unknown[], Result>(work: (...args: Args) => Result) =>
    (...args: Args) =>
      Promise.resolve().then(() => work(...args));

  return {
    get: later((key) => structuredClone(find(key))),
    list: later(({ namespace, labelSelector, fieldSelector, metadataOnly } = {}) => {
      if (fieldSelector) needsCluster('fieldSelector');
      const selector = parseSelector(labelSelector);
      const listed = objects
        .filter((one) => resource.is(one))
        .filter(({ metadata }) => matchesSelector(selector, metadata.labels))
        .filter(
          ({ metadata }) =>
            !namespace || (namespaceOf(metadata, 'default') ?? namespace) === namespace,
        );
      const bare = listed.map(({ apiVersion, kind, metadata }) => ({ apiVersion, kind, metadata }));
      return structuredClone(metadataOnly ? bare : listed);
    }),
    create: later((fields, options) => {
      const { metadata, ...rest } = resource.build(fields);
      const name = metadata.name ?? `${metadata.generateName}${digest(objects).slice(0, 5)}`;
      if (find({ ...metadata, name }))
        throw new ApiError(409, 'AlreadyExists', `${resource.plural} "${name}" already exists`);
      return store({ ...rest, metadata: { ...metadata, name } }, options);
    }),
    apply: later((fields, options) => {
      const object = resource.build(fields);
      return store(mergePatched(find(object.metadata), object), options);
    }),
    patch: later((key, patch, options) =>
      store(
        Array.isArray(patch)
          ? jsonPatch.applyPatch(existing(key), patch).newDocument
          : mergePatched(existing(key), fromModel(patch)),
        options,
      ),
    ),
    patchStatus: later((key, status) => store(mergePatched(existing(key), fromModel({ status })))),
    setCondition: later((key, report) => {
      const object: KubeObject & { status?: { conditions?: Condition[] } } = existing(key);
      const wanted = stampCondition(report, object.metadata.generation, new Date());
      const conditions = mergeConditions(object.status?.conditions ?? [], [wanted]);
      return store(mergePatched(object, { status: { conditions } }));
    }),
    delete: later(remove),
    evict: later((key) => remove(key) || true),
    getScale: later((key) => scaleOf(existing(key))),
    scale: later((key, replicas) =>
      scaleOf(store(mergePatched(existing(key), { spec: { replicas } }))),
    ),
    watch: () => needsCluster('watch'),
    proxy: later(() => needsCluster('proxy')),
    logs: later(() => needsCluster('logs')),
  };
}

/** Reads and edits a list of objects. It fills in no defaults, and checks no schema or permission. */
export function memoryClient(objects: KubeObject[], namespace = 'default'): ClusterClient {
  return (resource) => clientOfKind(objects, resource, namespace) as never;
}
