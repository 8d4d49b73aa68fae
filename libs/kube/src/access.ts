import type { KubeConfig } from '@kubernetes/client-node';
import type { ClusterAccess, ClusterClient } from '@stocktake/declarations';
import type { KubeApi } from './api.ts';
import { discover } from './discovery.ts';

/** What a context, or a connection, has for reaching the API server. */
export function accessTo({ transport }: KubeApi, client: ClusterClient): ClusterAccess {
  return {
    client,
    discover: (type) => discover(transport, type) as never,
    // The library takes most of a second to load.
    kubeConfig: async (): Promise<KubeConfig> =>
      (await import('./client-node.ts')).kubeConfigFor(transport.credentials),
  };
}
