import type { KubeObject } from '@stocktake/core';
import { inThousandths, runsPods } from '@stocktake/placement';
import { FeedInventory } from '@stocktake/types';
import type { FeedOutcome } from './feed-reader.ts';
import { SUBSCRIPTION_UID_LABEL } from './identity.ts';

const CREATED_BY = 'clusternet.io/created-by';
const UPSTREAM_CREATORS = ['clusternet-controller-manager', 'clusternet-hub'];
const MAX_LABEL_LENGTH = 63;

const BARE_ENTRY = { replicaRequirements: { resources: {} } };

function labelsFor(
  { metadata }: KubeObject,
  existing: KubeObject | undefined,
): Record<string, string> {
  const { name, namespace, uid } = metadata;
  const creator = existing?.metadata.labels?.[CREATED_BY];
  return {
    // It stays true that Clusternet created it, and taking over a correct inventory then writes nothing.
    [CREATED_BY]: UPSTREAM_CREATORS.find((upstream) => upstream === creator) ?? 'stocktake',
    ...(name.length <= MAX_LABEL_LENGTH && { 'apps.clusternet.io/subs.name': name }),
    ...(namespace && { 'apps.clusternet.io/subs.namespace': namespace }),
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
