import { formatKey, isApiError, parseKey, TerminalError } from '@stocktake/core';
import type { ReconcileContext } from '@stocktake/declarations';
import { listed, namespaceOfCluster } from '@stocktake/placement';
import { ManagedCluster } from '@stocktake/types';
import { groundsGivenBy } from '../grounds.ts';
import { feedKeysOf } from '../identity.ts';
import { keepCluster, type CachedCluster } from '../sources/clusters.ts';
import type { Sources } from '../sources/index.ts';
import type { CachedSubscription } from '../sources/subscriptions.ts';

export interface FleetSetting {
  sources: Sources;
  context: ReconcileContext;
  /** The namespaces that are watched. Empty for all. */
  namespaces: readonly string[];
}

/** Absent from the cache is not deleted, and unbinding a cluster deletes all that it was given. */
async function confirmAbsent(keys: string[], { context, namespaces }: FleetSetting) {
  const unseen = keys.map(namespaceOfCluster).filter((name) => !namespaces.includes(name));
  if (namespaces.length > 0 && unseen.length > 0) {
    throw new TerminalError(
      'ClustersNotWatched',
      `It is bound to clusters that Stocktake does not watch, so it is left as it is; add to --namespace: ${listed(unseen)}.`,
    );
  }
  const found = await Promise.all(
    keys.map((key) =>
      context
        .client(ManagedCluster)
        .get(parseKey(key))
        .catch((error: unknown) => {
          if (!isApiError(error, 403)) throw error;
          throw new Error(
            'ManagedClusters may not be read, so nothing is placed: apply the RBAC of this release',
          );
        }),
    ),
  );
  return found.flatMap((one) => (one && !one.metadata.deletionTimestamp ? [keepCluster(one)] : []));
}

/** By cluster: another Subscription that keeps data there, in a Namespace or under a CRD that this one gives. */
async function findTenants(subscription: CachedSubscription, { sources, context }: FleetSetting) {
  const stores = await Promise.all(
    groundsGivenBy(subscription.feeds).map((key) => context.find(sources.manifests, 'data', key)),
  );
  const found = await Promise.all(
    stores
      .flat()
      .flatMap(({ identity }) => feedKeysOf(identity))
      .map((key) => context.find(sources.subscriptions, 'contests', key)),
  );
  const others = found.flat().filter(({ metadata }) => metadata.uid !== subscription.metadata.uid);
  return new Map(
    others.flatMap(({ metadata, placement }) =>
      (placement?.clusters ?? []).map((key) => [key, formatKey(metadata)] as const),
    ),
  );
}

/** Every cluster of the hub, by key. */
export async function readFleet(
  subscription: CachedSubscription,
  setting: FleetSetting,
): Promise<CachedCluster[]> {
  const [cached, tenants] = await Promise.all([
    setting.context.list(setting.sources.clusters),
    findTenants(subscription, setting),
  ]);
  const known = new Set(cached.map(({ cluster }) => cluster.key));
  const absent = (subscription.placement?.clusters ?? []).filter((key) => !known.has(key));
  const late = absent.length > 0 ? await confirmAbsent(absent, setting) : [];
  return [...cached.filter(({ metadata }) => !metadata.deletionTimestamp), ...late]
    .map((one) => ({ ...one, cluster: { ...one.cluster, tenant: tenants.get(one.cluster.key) } }))
    .sort((a, b) => (a.cluster.key < b.cluster.key ? -1 : 1));
}
