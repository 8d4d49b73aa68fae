import { parseKey } from '@stocktake/core';

/** Gives the hub's namespace for a cluster, where Clusternet keeps all that it sends there. */
export function namespaceOfCluster(cluster: string): string {
  return parseKey(cluster).namespace ?? '';
}
