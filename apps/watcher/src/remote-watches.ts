// Wakes a controller's objects when a kubeconfig's Secret changes, or something in the cluster that it names.
// The Secrets and the other clusters' objects stay in this process, and never reach Redis.
import { wakeDependents } from '@stocktake/cache';
import { errorFields, explain, formatKey, type KubeObject, type ObjectKey } from '@stocktake/core';
import {
  resourceName,
  Secret,
  storageKey,
  type Reader,
  type RemoteClusters,
  type RemoteWatch,
} from '@stocktake/declarations';
import {
  CachingInformer,
  clusterSubjectOf,
  connectRemote,
  kubeconfigIn,
  type KubeApi,
} from '@stocktake/kube';
import type { Pipeline, Platform } from '@stocktake/pipeline';
import { readerForController, watchedNamespaces } from '@stocktake/planner';
import { throttledWarning, type Logger } from '@stocktake/runtime';
import { patientReader } from './patient-reader.ts';

interface Setting {
  pipeline: Pipeline;
  clusters: RemoteClusters;
  reader: Reader;
  log: Logger;
}

function passes(watch: RemoteWatch, object: KubeObject, earlier?: KubeObject): boolean {
  try {
    return watch.when?.(object, earlier) ?? true;
  } catch {
    return true;
  }
}

/** The watches in one other cluster, under one version of its kubeconfig. */
class WatchedCluster {
  readonly #stops: (() => unknown)[] = [];
  readonly #warn: ReturnType<typeof throttledWarning>;
  #isStopped = false;

  constructor(
    private readonly setting: Setting,
    private readonly key: Required<ObjectKey>,
  ) {
    this.#warn = throttledWarning(setting.log.child({ secret: formatKey(key) }));
  }

  async start(secret: Secret): Promise<void> {
    const { clusters } = this.setting;
    if (!clusters.watches?.length) return;
    try {
      const api = await connectRemote(clusters, this.key, kubeconfigIn(clusters, this.key, secret));
      if (this.#isStopped) return;
      for (const watch of clusters.watches) this.#watch(api, watch);
      this.#stops.push(() => api.transport.close().catch(() => undefined));
    } catch (error) {
      this.#warn({ error: explain(error) }, 'cannot watch another cluster');
    }
  }

  stop(): void {
    this.#isStopped = true;
    for (const stop of this.#stops.splice(0)) stop();
  }

  /** Queues every key that has used this cluster. If Redis is away, the resync that follows does. */
  wakeUsers(trigger: string): void {
    wakeDependents(this.setting.pipeline.cache, clusterSubjectOf(this.key), trigger).catch(
      (error: unknown) => this.#warn(errorFields(error), 'trouble with the queue'),
    );
  }

  #watch(api: KubeApi, watch: RemoteWatch): void {
    const informer = new CachingInformer(api, watch.resource, watch);
    const resource = resourceName(watch.resource);
    informer.on({
      add: (object) => passes(watch, object) && this.#enqueue(watch, 'added', [object]),
      update: (object, old) =>
        passes(watch, object, old) && this.#enqueue(watch, 'modified', [old, object]),
      delete: (object) => this.#enqueue(watch, 'deleted', [object]),
      error: (error) =>
        this.#warn({ resource, error: explain(error) }, 'cannot watch another cluster: retrying'),
    });
    // The first list cannot show what was deleted before it.
    informer.start().then(
      () => this.wakeUsers('cluster listed'),
      () => undefined,
    );
    this.#stops.push(() => informer.stop());
  }

  async #enqueue(watch: RemoteWatch, verb: string, versions: KubeObject[]): Promise<void> {
    const { pipeline, reader, log } = this.setting;
    const changedAt = Date.now();
    const keys = new Set<string>();
    for (const object of versions) {
      try {
        for (const key of await watch.map(object, this.key, reader))
          keys.add(
            storageKey(pipeline.controller.for.resource, 'metadata' in key ? key.metadata : key),
          );
      } catch (error) {
        if (!this.#isStopped) log.error(errorFields(error), "a remote watch's mapping failed");
      }
    }
    const trigger = `remote ${watch.resource.kind} ${verb}`;
    await pipeline.runs.enqueue(
      [...keys].map((key) => ({ key, lane: 'live', trigger, changedAt })),
    );
  }
}

/** Follows the Secrets of a controller's `clusters`, and watches in each one's cluster, until the signal aborts. */
export function watchOtherClusters(
  { api, namespaces, log: root }: Platform & { namespaces: readonly string[] },
  pipeline: Pipeline,
  signal: AbortSignal,
): void {
  const { clusters, name } = pipeline.controller;
  if (!clusters || signal.aborted) return;
  const log = root.child({ controller: name });
  const warn = throttledWarning(log);
  const reader = readerForController(patientReader(pipeline, signal));
  const { labelSelector, key: field = 'kubeconfig' } = clusters;
  const setting = { pipeline, clusters, reader, log };
  const watched = new Map<string, WatchedCluster>();

  async function replace({ metadata }: Secret, secret: Secret | undefined) {
    const key = { name: metadata.name, namespace: metadata.namespace ?? '' };
    const cluster = new WatchedCluster(setting, key);
    watched.get(formatKey(key))?.stop();
    watched.delete(formatKey(key));
    cluster.wakeUsers('kubeconfig changed');
    if (!secret || signal.aborted) return;
    watched.set(formatKey(key), cluster);
    await cluster.start(secret);
  }

  const source = { resource: Secret, namespace: clusters.namespace };
  const informers = watchedNamespaces(source, namespaces).map(
    (namespace) => new CachingInformer(api, Secret, { namespace, labelSelector }),
  );
  for (const informer of informers) {
    informer.on({
      add: (secret) => replace(secret, secret),
      update: (secret, old) =>
        secret.data?.[field] !== old.data?.[field] && replace(secret, secret),
      delete: (secret) => replace(secret, undefined),
      error: (error) => warn(errorFields(error), 'cannot watch the kubeconfigs: retrying'),
    });
    informer.start().catch(() => undefined);
  }
  signal.addEventListener('abort', () => {
    for (const one of [...informers, ...watched.values()]) one.stop();
  });
}
