import type { KubeObject } from '@stocktake/core';
import { FeedInventory } from '@stocktake/types';
import type { FeedOutcome } from './feed-reader.ts';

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
    ...(uid && { 'apps.clusternet.io/subs.uid': uid }),
  };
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
  const feeds = outcomes.map(({ feed, reading }) => ({
    ...feed,
    ...(reading?.entry ?? BARE_ENTRY),
  }));
  const inventory = { apiVersion, kind, metadata, spec: { feeds } };
  return inventory;
}
