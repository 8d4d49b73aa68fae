import { setMaxListeners } from 'node:events';
import { addDependent } from '@stocktake/cache';
import { childAbortController, formatKey, type ObjectKey } from '@stocktake/core';
import type { ClusterAccess, ClusterClient, Resource, WatchOptions } from '@stocktake/declarations';
import {
  accessTo,
  clusterSubjectOf,
  createClient,
  readKubeconfig,
  type Call,
  type Target,
} from '@stocktake/kube';
import { tracedApi } from '@stocktake/pipeline';
import { fieldManagerOf } from '@stocktake/planner';
import type { ReconcileSetting } from './setting.ts';

/** A watch retries a request that fails, so it must be given the signal itself. */
function withWatchesEnding(client: ClusterClient, ended: AbortSignal): ClusterClient {
  return ((resource: Resource) => {
    const ofKind = client(resource);
    const watch = ({ signal = ended, ...options }: WatchOptions = {}) =>
      ofKind.watch({ ...options, signal: AbortSignal.any([signal, ended]) });
    return { ...ofKind, watch };
  }) as ClusterClient;
}

/** One reconcile's `context.cluster`. */
export class RemoteAccess {
  readonly #opened = new Map<string, Promise<ClusterAccess>>();
  readonly #ended: AbortController;

  constructor(private readonly setting: ReconcileSetting) {
    this.#ended = childAbortController(setting.signal);
    setMaxListeners(0, this.#ended.signal);
  }

  open(secret: ObjectKey): Promise<ClusterAccess> {
    const access = this.#opened.get(formatKey(secret)) ?? this.#connect(secret);
    this.#opened.set(formatKey(secret), access);
    return access;
  }

  end(): void {
    this.#ended.abort(new Error('the reconcile has ended'));
  }

  async #connect(secret: ObjectKey): Promise<ClusterAccess> {
    const { pipeline, claim, remotes, span, giveUpPlace } = this.setting;
    const { controller } = pipeline;
    const { signal } = this.#ended;
    if (!remotes || !controller.clusters) throw new Error('the controller declares no clusters');
    await addDependent(pipeline.cache, clusterSubjectOf(secret), claim.item.key);
    const kubeconfig = await readKubeconfig(this.setting.api, controller.clusters, secret);
    const pooled = await remotes.use(secret, kubeconfig, { signal, onQuiet: giveUpPlace });
    const traced = tracedApi(pooled, span);
    // As at home, its writes stop once a later reconcile has begun.
    const api = traced.through(async <T>(target: Target, call: Call) => {
      if (call.method !== 'GET') await claim.confirm();
      return traced.call<T>(target, call);
    });
    return accessTo(api, withWatchesEnding(createClient(api, fieldManagerOf(controller)), signal));
  }
}
