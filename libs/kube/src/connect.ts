import type { KubeObject } from '@stocktake/core';
import type { ClusterAccess, Resource } from '@stocktake/declarations';
import type { ConnectOptions } from './credentials.ts';
import type { Informer, InformerOptions } from './informer.ts';

/** A cluster, for scripts and tests. Controllers get a client on their context. */
export interface Connection extends ClusterAccess {
  informer<T extends KubeObject, Index extends string = never>(
    resource: Resource<T, KubeObject>,
    options?: InformerOptions<T, Index>,
  ): Informer<T, Index>;
  /** Stops its informers and closes its sockets. */
  close(): Promise<void>;
}

export async function connect(
  options: ConnectOptions & { fieldManager?: string } = {},
): Promise<Connection> {
  // Loaded here so that importing `stocktake` for its declarations stays quick.
  const { KubeApi, accessTo, createClient, CachingInformer } = await import('./index.ts');
  const api = await KubeApi.connect(options);
  const informers: { stop(): void }[] = [];
  return {
    ...accessTo(api, createClient(api, options.fieldManager ?? 'stocktake')),
    informer(resource, informerOptions) {
      const informer = new CachingInformer(api, resource, informerOptions);
      informers.push(informer);
      return informer;
    },
    close() {
      for (const informer of informers) informer.stop();
      return api.transport.close();
    },
  };
}
