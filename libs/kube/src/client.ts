import { EventEmitter, on } from 'node:events';
import { text } from 'node:stream/consumers';
import {
  isApiError,
  isRecord,
  messageOf,
  unlessNotFound,
  type KubeObject,
  type ObjectKey,
} from '@stocktake/core';
import { fromModel, resourceName } from '@stocktake/declarations';
import type {
  ClusterClient,
  ConditionClient,
  PodClient,
  ProxyClient,
  Resource,
  ResourceClient,
  WatchEvent,
  WatchOptions,
  WriteOptions,
} from '@stocktake/declarations';
import { targetOf, type KubeApi, type Target } from './api.ts';
import { CachingInformer } from './informer.ts';
import { listAll } from './list.ts';
import { unlessAbsent } from './not-found.ts';
import { patchStatus, setCondition } from './status-client.ts';

async function* watchAll<T extends KubeObject>(
  api: KubeApi,
  resource: Resource<T, KubeObject>,
  { signal, ...options }: WatchOptions,
): AsyncGenerator<WatchEvent<T>> {
  if (signal?.aborted) return;
  const informer = new CachingInformer(api, resource, options);
  const emitter = new EventEmitter();
  const events = on(emitter, 'event', { signal }) as AsyncIterable<[WatchEvent<T> | Error]>;
  const forward = (type: WatchEvent<T>['type']) => (object: T) =>
    emitter.emit('event', { type, object });
  let lastTrouble: string | undefined;
  function onError(error: unknown): void {
    // Waiting cannot mend a bad selector, credential or kind, or a missing permission.
    if (isApiError(error, 400, 401, 403, 404)) return void emitter.emit('event', error);
    if (messageOf(error) === lastTrouble) return;
    lastTrouble = messageOf(error);
    process.emitWarning(`cannot watch ${resourceName(resource)}, retrying: ${lastTrouble}`);
  }
  informer.on({
    add: forward('ADDED'),
    update: forward('MODIFIED'),
    delete: forward('DELETED'),
    error: onError,
  });
  informer.start().catch(() => undefined);
  try {
    for await (const [event] of events) {
      if (event instanceof Error) throw event;
      yield event;
    }
  } catch (error) {
    if (!signal?.aborted) throw error;
  } finally {
    informer.stop();
  }
}

function resourceClient<Stored extends KubeObject, Draft extends KubeObject>(
  api: KubeApi,
  resource: Resource<Stored, Draft>,
  defaults: { fieldManager: string; namespace: string },
): ResourceClient<Stored, Draft> & ConditionClient<Stored> & PodClient & ProxyClient {
  const locate = ({ name, namespace }: ObjectKey): ObjectKey => ({
    name,
    namespace: namespace ?? defaults.namespace,
  });
  const target = (key: ObjectKey, subresource?: string): Target => ({
    ...targetOf(resource, locate(key)),
    subresource,
  });
  const query = ({ dryRun, fieldManager }: WriteOptions = {}) => ({
    dryRun: dryRun ? 'All' : undefined,
    fieldManager: fieldManager ?? defaults.fieldManager,
  });

  return {
    get: (key) => api.get(resource, locate(key)),
    list: (options) => listAll(api, resource, options),
    watch: (options = {}) => watchAll(api, resource, options),
    create: (fields, options) => {
      const body = resource.build(fields);
      return api.call(
        { ...target(body.metadata), name: undefined },
        { method: 'POST', body, query: query(options) },
      );
    },
    apply: (fields, options) => {
      const object = resource.build(fields);
      const body = { ...object, metadata: { ...object.metadata, managedFields: undefined } };
      return api.patch(target(body.metadata), 'apply', body, {
        ...query(options),
        force: options?.force ?? true,
      });
    },
    patch: (key, patch, options) =>
      api.patch(
        target(key),
        Array.isArray(patch) ? 'json' : 'merge',
        fromModel(patch),
        query(options),
      ),
    delete: async (key, { uid, resourceVersion, propagationPolicy = 'Background' } = {}) => {
      const body = { preconditions: { uid, resourceVersion }, propagationPolicy };
      const request = api.call(target(key), { method: 'DELETE', body });
      return (await unlessAbsent(resource, request)) !== undefined;
    },
    logs: (key, options) =>
      api.call(target(key, 'log'), { method: 'GET', query: { ...options }, read: text }),
    async evict(key) {
      const body = { apiVersion: 'policy/v1', kind: 'Eviction', metadata: locate(key) };
      try {
        await unlessNotFound(
          api.call(target(key, 'eviction'), { method: 'POST', body, isImpatient: true }),
        );
        return true;
      } catch (error) {
        if (isApiError(error, 429)) return false;
        throw error;
      }
    },
    proxy: (key, { path, method = 'GET', headers, ...request }) =>
      api.call(
        { ...target(key, 'proxy'), below: path },
        // A proxy answers 406 to a request that accepts only JSON.
        {
          ...request,
          method,
          headers: { accept: '*/*', ...headers },
          isImpatient: true,
          read: text,
        },
      ),
    patchStatus: (key, status, options) =>
      patchStatus(
        api,
        target(key, 'status'),
        { ...options, status: fromModel(status) },
        query(),
      ) as Promise<Stored>,
    setCondition: (key, condition) =>
      setCondition(api, target(key, 'status'), condition, query()) as Promise<Stored>,
    getScale: (key) => api.call(target(key, 'scale'), { method: 'GET' }),
    scale: (key, replicas) =>
      api.patch(target(key, 'scale'), 'merge', { spec: { replicas } }, query()),
  };
}

/** `namespace` stands in wherever a key or an object names none. */
export function createClient(
  api: KubeApi,
  fieldManager: string,
  namespace = api.transport.defaultNamespace,
): ClusterClient {
  // The types offer logs and eviction for a Pod alone.
  return (resource) => resourceClient(api, resource, { fieldManager, namespace }) as never;
}

/** The same API, in which the server checks each write and stores nothing. */
export function asDryRun(api: KubeApi): KubeApi {
  return api.through((target, call, send) => {
    if (call.method === 'GET') return send(call);
    // What is behind a proxy knows nothing of dry runs.
    if (target.below)
      return Promise.reject(new Error(`a dry run sends no ${call.method} through a proxy`));
    // A delete with a body takes its options from there alone.
    const body =
      call.method === 'DELETE' && isRecord(call.body)
        ? { ...call.body, dryRun: ['All'] }
        : call.body;
    return send({ ...call, body, query: { ...call.query, dryRun: 'All' } });
  });
}
