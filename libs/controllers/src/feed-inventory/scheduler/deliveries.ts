import { groupOf, isApiError } from '@stocktake/core';
import type { ClusterClient } from '@stocktake/declarations';
import { splitPointer, valueAt } from '@stocktake/parsers';
import {
  feedKey,
  listAt,
  recordAt,
  runsPods,
  textAt,
  type Delivery,
  type ReadFeed,
} from '@stocktake/placement';
import { Description } from '@stocktake/types';

// Descriptions hold whole objects, Secrets among them, so they are read when needed and never mirrored.

/** They leave `readyReplicas` out when it is 0. */
const COUNTING_KINDS = ['Deployment', 'ReplicaSet', 'StatefulSet'];

function decode(raw: unknown): unknown {
  try {
    return JSON.parse(Buffer.from(String(raw), 'base64').toString());
  } catch {
    return undefined;
  }
}

function hasNameOf({ feed }: ReadFeed, key: unknown): boolean {
  return (
    textAt(key, 'name') === feed.name &&
    (!feed.namespace || textAt(key, 'namespace') === feed.namespace)
  );
}

/** An agent tells objects apart by name alone, and keeps only the last entry of a name up to date. */
function statusOf(feed: ReadFeed, statuses: unknown[]): Record<string, unknown> {
  const entry = statuses.findLast((one) => hasNameOf(feed, one));
  return textAt(entry, 'kind') === feed.feed.kind ? recordAt(entry, 'observedStatus') : {};
}

function numberOf(value: unknown): number | undefined {
  return typeof value === 'number' ? value : undefined;
}

function readyOf({ feed }: ReadFeed, status: Record<string, unknown>): number | undefined {
  const hasReported = status.observedGeneration !== undefined || status.replicas !== undefined;
  const omitsZero = groupOf(feed.apiVersion) === 'apps' && COUNTING_KINDS.includes(feed.kind);
  return (
    numberOf(status.readyReplicas ?? status.availableReplicas) ??
    (omitsZero && hasReported ? 0 : undefined)
  );
}

function deliveryOf(descriptions: Description[], feeds: readonly ReadFeed[]): Delivery {
  const objects = descriptions.flatMap((one) => listAt(one, 'spec', 'raw')).map(decode);
  const statuses = descriptions.flatMap((one) => listAt(one, 'status', 'manifestStatuses'));
  const workloads = feeds.filter(runsPods).map((feed) => {
    const object = objects.find(
      (one) => textAt(one, 'kind') === feed.feed.kind && hasNameOf(feed, recordAt(one, 'metadata')),
    );
    const { desiredReplicas, replicaJsonPath = '' } = feed.reading?.entry ?? {};
    const count = desiredReplicas && numberOf(valueAt(object, splitPointer(replicaJsonPath)));
    const ready = readyOf(feed, statusOf(feed, statuses));
    return [
      feedKey(feed.feed),
      { count: !object && objects.length > 0 ? 0 : count, ready },
    ] as const;
  });
  const phases = descriptions.map((one) => textAt(one, 'status', 'phase'));
  const isDone = phases.every((phase) => phase === 'Success');
  return {
    phase: phases.includes('Failure') ? 'Failure' : isDone ? 'Success' : undefined,
    workloads: Object.fromEntries(workloads),
  };
}

/**
 * What each cluster has made of a Subscription, by the cluster's namespace.
 * @param namespaces Where to look, when the whole hub may not be listed.
 */
export async function readDeliveries(
  client: ClusterClient,
  subscriptionUid: string,
  feeds: readonly ReadFeed[],
  namespaces?: readonly string[],
): Promise<Map<string, Delivery>> {
  const labelSelector = `apps.clusternet.io/subs.uid=${subscriptionUid}`;
  const list = (namespace?: string) =>
    client(Description)
      .list({ namespace, labelSelector })
      .catch((error: unknown) => {
        if (isApiError(error, 404)) return [];
        throw error;
      });
  const byNamespace = new Map<string, Description[]>();
  for (const description of (await Promise.all((namespaces ?? [undefined]).map(list))).flat()) {
    const { namespace = '', deletionTimestamp } = description.metadata;
    if (!deletionTimestamp)
      byNamespace.set(namespace, [...(byNamespace.get(namespace) ?? []), description]);
  }
  return new Map(
    [...byNamespace].map(([namespace, found]) => [namespace, deliveryOf(found, feeds)]),
  );
}
