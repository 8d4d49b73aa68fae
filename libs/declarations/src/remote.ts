// Other clusters, each of which is named by the Secret that holds its kubeconfig.
import { messageOf, parseSelector, type KubeObject, type ObjectKey } from '@stocktake/core';
import type { ListOptions } from './client.ts';
import type { Awaitable } from './common.ts';
import type { Resource } from './resource.ts';
import type { ChangeFilter, Reader } from './source.ts';

type Keys = readonly (ObjectKey | KubeObject)[];

export interface RemoteClusters {
  /** Only Secrets with these labels are used, so that nobody can point the controller at any other. */
  labelSelector: string;
  /** The Secret's key that holds the kubeconfig. Default: `kubeconfig`. */
  key?: string;
  /** The one namespace that holds the Secrets. Default: any that is watched. */
  namespace?: string;
  /** Lets a kubeconfig run a credential plugin, or name files. Default: neither. */
  allow?: { plugins?: boolean; files?: boolean };
  /** What to watch in every one of the clusters. */
  watches?: RemoteWatch[];
}

export interface RemoteWatch extends ListOptions, ChangeFilter {
  resource: Resource;
  map(object: KubeObject, secret: Required<ObjectKey>, cache: Reader): Awaitable<Keys>;
}

/**
 * Watches a kind in other clusters. `map` names the controller's own objects to reconcile, given
 * the object, the Secret of its cluster, and the cache. On a change it gets the old object and the new.
 */
export function remoteWatch<T extends KubeObject>(
  resource: Resource<T, KubeObject>,
  map: (object: T, secret: Required<ObjectKey>, cache: Reader) => Awaitable<Keys>,
  options: ListOptions & ChangeFilter<NoInfer<T>> = {},
): RemoteWatch {
  return { ...options, resource, map };
}

export function assertRemoteClusters(
  controller: string,
  { labelSelector, watches = [] }: RemoteClusters,
): void {
  if (watches.some((watch) => 'source' in watch))
    throw new Error(`controller "${controller}": clusters.watches: make each with remoteWatch`);
  const field = `controller "${controller}": clusters.labelSelector`;
  try {
    if (parseSelector(labelSelector).length > 0) return;
  } catch (cause) {
    throw new Error(`${field}: ${messageOf(cause)}`, { cause });
  }
  throw new Error(`${field}: give the label that marks a Secret as one with a kubeconfig`);
}
