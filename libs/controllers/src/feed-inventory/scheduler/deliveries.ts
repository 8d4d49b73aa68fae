import { isApiError } from '@stocktake/core';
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
import { SUBSCRIPTION_UID_LABEL } from '../identity.ts';

// Descriptions hold whole objects, Secrets among them, so they are read when needed and never cached.

const MAX_FAILURE_LENGTH = 300;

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

/** Where no parser says, the usual name is trusted, but not its absence. */
function readyOf({ reading }: ReadFeed, status: Record<string, unknown>): number | undefined {
  const readyIn = reading?.component?.readyIn;
  return readyIn ? readyIn(status) : numberOf(status.readyReplicas);
}

function deliveryOf(descriptions: Description[], feeds: readonly ReadFeed[]): Delivery {
  const objects = descriptions.flatMap((one) => listAt(one, 'spec', 'raw')).map(decode);
  const statuses = descriptions.flatMap((one) => listAt(one, 'status', 'manifestStatuses'));
  // Of a chart, a cluster reports only the phase.
  const workloads = feeds
    .filter((feed) => runsPods(feed) && !feed.chart)
    .map((feed) => {
      const object = objects.find(
        (one) =>
          textAt(one, 'kind') === feed.feed.kind && hasNameOf(feed, recordAt(one, 'metadata')),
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
  const failed = descriptions[phases.indexOf('Failure')];
  return {
    failure: textAt(failed, 'status', 'reason')?.slice(0, MAX_FAILURE_LENGTH),
    phase: failed ? 'Failure' : isDone ? 'Success' : undefined,
    workloads: Object.fromEntries(workloads),
  };
}

/** What each cluster has made of a Subscription's Descriptions, by the cluster's namespace. */
export function deliveriesOf(
  descriptions: readonly Description[],
  feeds: readonly ReadFeed[],
): Map<string, Delivery> {
  const byNamespace = new Map<string, Description[]>();
  for (const description of descriptions) {
    const { namespace = '', deletionTimestamp } = description.metadata;
    if (!deletionTimestamp)
      byNamespace.set(namespace, [...(byNamespace.get(namespace) ?? []), description]);
  }
  return new Map(
    [...byNamespace].map(([namespace, found]) => [namespace, deliveryOf(found, feeds)]),
  );
}

/** @param namespaces Where to look, when the whole hub may not be listed. */
export async function readDeliveries(
  client: ClusterClient,
  subscriptionUid: string,
  feeds: readonly ReadFeed[],
  namespaces?: readonly string[],
): Promise<Map<string, Delivery>> {
  const labelSelector = `${SUBSCRIPTION_UID_LABEL}=${subscriptionUid}`;
  const list = (namespace?: string) =>
    client(Description)
      .list({ namespace, labelSelector })
      .catch((error: unknown) => {
        if (isApiError(error, 404)) return [];
        throw error;
      });
  return deliveriesOf((await Promise.all((namespaces ?? [undefined]).map(list))).flat(), feeds);
}
