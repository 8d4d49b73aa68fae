import type { KubeObject } from '@stocktake/core';
import { inThousandths, runsPods } from '@stocktake/placement';
import { FeedInventory } from '@stocktake/types';
import type { FeedOutcome } from '../application/feed-reader.ts';
import {
  CLUSTERNET_CREATORS,
  CREATED_BY_LABEL,
  SUBSCRIPTION_NAME_LABEL,
  SUBSCRIPTION_NAMESPACE_LABEL,
  SUBSCRIPTION_UID_LABEL,
} from '../application/identity.ts';

const MAX_LABEL_LENGTH = 63;

const BARE_ENTRY = { replicaRequirements: { resources: {} } };

function labelsFor(
  { metadata }: KubeObject,
  existing: KubeObject | undefined,
): Record<string, string> {
  const { name, namespace, uid } = metadata;
  const creator = existing?.metadata.labels?.[CREATED_BY_LABEL];
  return {
    // It stays true that Clusternet created it, and taking over a correct inventory then writes nothing.
    [CREATED_BY_LABEL]: CLUSTERNET_CREATORS.find((upstream) => upstream === creator) ?? 'stocktake',
    ...(name.length <= MAX_LABEL_LENGTH && { [SUBSCRIPTION_NAME_LABEL]: name }),
    ...(namespace && { [SUBSCRIPTION_NAMESPACE_LABEL]: namespace }),
    ...(uid && { [SUBSCRIPTION_UID_LABEL]: uid }),
  };
}

/** What its largest pod needs. It has no count, or Clusternet would patch one into the values. */
function entryOfChart(parts: readonly FeedOutcome[] = []) {
  const request = ({ reading }: FeedOutcome, name: string) =>
    inThousandths(reading?.entry.replicaRequirements.resources.requests?.[name] ?? 0);
  const [largest] = parts
    .filter(runsPods)
    .sort(
      (a, b) =>
        request(b, 'cpu') - request(a, 'cpu') || request(b, 'memory') - request(a, 'memory'),
    );
  return largest?.reading
    ? { replicaRequirements: largest.reading.entry.replicaRequirements }
    : BARE_ENTRY;
}

/** The scheduler compares feeds position by position, so none is sorted, merged or left out. */
export function buildInventory(
  subscription: KubeObject,
  outcomes: FeedOutcome[],
  existing: KubeObject | undefined,
  annotations?: Record<string, string>,
): KubeObject {
  const { apiVersion, kind } = FeedInventory;
  const metadata = {
    name: subscription.metadata.name,
    labels: labelsFor(subscription, existing),
    annotations,
  };
  const feeds = outcomes.map(({ feed, reading, parts }) => ({
    ...feed,
    ...(reading?.entry ?? entryOfChart(parts)),
  }));
  const inventory = { apiVersion, kind, metadata, spec: { feeds } };
  return inventory;
}
