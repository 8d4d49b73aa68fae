import { ApiError, formatKey, isApiError, unlessAborted, type ObjectKey } from '@stocktake/core';
import type { RemoteClusters } from '@stocktake/declarations';
import { KubeApi } from '../api.ts';
import { connectRemote } from './kubeconfig-secret.ts';
import { Liveness } from './liveness.ts';

/** One reconcile's use of a cluster. */
export interface RemoteUse {
  /** Ends its requests, and the use. */
  signal: AbortSignal;
  /** Called when it waits for a cluster that has gone quiet. */
  onQuiet: () => void;
}

/** Longer than the longest wait for a retry, so that a cluster which is down is probed until then. */
const CLOSE_WHEN_IDLE_MS = 1_200_000;

/** The connections that one kubeconfig gives. */
class PooledCluster {
  readonly #liveness: Liveness;
  #uses = 0;
  #isRetired = false;
  #idleTimer?: NodeJS.Timeout;

  constructor(
    private readonly api: KubeApi,
    readonly kubeconfig: string,
    private readonly name: string,
    private readonly events: { onRecovered: () => void; onIdle: () => void },
  ) {
    this.#liveness = new Liveness(api.transport, name, events.onRecovered);
  }

  use({ signal: ended, onQuiet }: RemoteUse): KubeApi {
    this.#uses++;
    clearTimeout(this.#idleTimer);
    if (ended.aborted) this.#release();
    else ended.addEventListener('abort', () => this.#release());
    const transport = this.api.transport.through((request, open) => {
      ended.throwIfAborted();
      const down = new AbortController();
      const signal = AbortSignal.any([ended, down.signal, request.signal ?? ended]);
      const waiter = { signal, onQuiet, onDown: (error: Error) => down.abort(error) };
      // A connection that is still being made does not end with its request's signal.
      const send = () => unlessAborted(open({ ...request, signal }), signal);
      return this.#liveness.follow(waiter, send).catch((error: unknown) => {
        // Otherwise it would read as a refusal of the operator's own account.
        if (!isApiError(error, 401, 403)) throw error;
        const message = `${this.name} refuses its kubeconfig's user: ${error.message}`;
        throw new ApiError(error.code, error.reason, message);
      });
    });
    return new KubeApi(transport);
  }

  /** Closes it once the reconciles that have it are done. */
  retire(): void {
    this.#isRetired = true;
    if (this.#uses > 0) return;
    clearTimeout(this.#idleTimer);
    this.#liveness.close();
    this.api.transport.close().catch(() => undefined);
  }

  #release(): void {
    if (--this.#uses > 0) return;
    if (this.#isRetired) this.retire();
    else this.#idleTimer = setTimeout(this.events.onIdle, CLOSE_WHEN_IDLE_MS).unref();
  }
}

/** Keeps connections to other clusters from one reconcile to the next, by each kubeconfig's Secret. */
export class RemotePool {
  readonly #clusters = new Map<string, PooledCluster>();

  /** @param onRecovered Called when a cluster that did not answer does again. */
  constructor(
    private readonly options: RemoteClusters,
    private readonly onRecovered: (secret: ObjectKey) => void,
  ) {}

  /** Gives a cluster's API. A kubeconfig other than the Secret's last gets new connections. */
  async use(secret: ObjectKey, kubeconfig: string, use: RemoteUse): Promise<KubeApi> {
    const key = formatKey(secret);
    const pooled = () => {
      const cluster = this.#clusters.get(key);
      return cluster?.kubeconfig === kubeconfig ? cluster.use(use) : undefined;
    };
    const earlier = pooled();
    if (earlier) return earlier;
    const api = await connectRemote(this.options, secret, kubeconfig);
    // Another reconcile may have connected meanwhile.
    return pooled() ?? this.#replace(secret, kubeconfig, api).use(use);
  }

  close(): void {
    for (const key of this.#clusters.keys()) this.#remove(key);
  }

  #replace(secret: ObjectKey, kubeconfig: string, api: KubeApi): PooledCluster {
    const key = formatKey(secret);
    const cluster = new PooledCluster(api, kubeconfig, `the cluster of Secret ${key}`, {
      onRecovered: () => this.onRecovered(secret),
      onIdle: () => this.#remove(key),
    });
    this.#remove(key);
    this.#clusters.set(key, cluster);
    return cluster;
  }

  #remove(key: string): void {
    this.#clusters.get(key)?.retire();
    this.#clusters.delete(key);
  }
}
