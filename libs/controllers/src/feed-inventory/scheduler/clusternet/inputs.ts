// A digest of the versions of all that a Subscription sends: itself, its feeds and their overrides.
// The cache and the API server give the same digest exactly when the cache has every change.
import { digest, type KubeObject } from '@stocktake/core';
import type { Reader } from '@stocktake/declarations';
import { Globalization, HelmChart, Localization, Manifest, type Feed } from '@stocktake/types';
import {
  CLUSTERNET_CREATORS,
  CREATED_BY_LABEL,
  feedKeysOf,
  identityOfFeed,
  identityOfManifest,
  isLabelValue,
  MANIFEST_NAME_LABEL,
  objectKey,
  type Identity,
} from '../../application/identity.ts';
import type { Sources } from '../../sources/index.ts';
import type { CachedSubscription } from '../../sources/subscriptions.ts';
import { listLabelled, type Scope } from './delivered.ts';
import { readChartIfAllowed } from './expected.ts';

/** So many names keep a request's address short. */
const NAMES_AT_ONCE = 50;

const keysOf = ({ feeds }: CachedSubscription) =>
  feeds.map((feed) => objectKey(identityOfFeed(feed)));

const chartsOf = ({ feeds }: CachedSubscription): Feed[] =>
  feeds.filter(({ kind, namespace }) => kind === 'HelmChart' && namespace);

function digestOf(subscription: CachedSubscription, objects: (KubeObject | undefined)[]): string {
  const { policy, share } = subscription;
  const versions = [subscription, ...objects].flatMap((object) =>
    object ? [`${object.metadata.uid} ${object.metadata.generation}`] : [],
  );
  return digest([policy, share, [...new Set(versions)].sort()]);
}

export async function cachedInputs(
  subscription: CachedSubscription,
  cache: Reader,
  { manifests, globalizations, localizations, helmCharts }: Sources,
): Promise<string> {
  const keys = keysOf(subscription);
  const found = await Promise.all([
    ...keys.map((key) => cache.find(manifests, 'feed', key)),
    ...keys.map((key) => cache.find(globalizations, 'feed', key)),
    ...keys.map((key) => cache.find(localizations, 'feed', key)),
    ...chartsOf(subscription).map((feed) => cache.get(helmCharts, feed)),
  ]);
  return digestOf(subscription, found.flat());
}

async function listManifests({ feeds }: CachedSubscription, { client }: Scope, namespace: string) {
  const names = [...new Set(feeds.map(({ name }) => name))].filter(isLabelValue);
  const manifests: KubeObject[] = [];
  for (let at = 0; at < names.length; at += NAMES_AT_ONCE) {
    const labelSelector = `${MANIFEST_NAME_LABEL} in (${names.slice(at, at + NAMES_AT_ONCE).join()})`;
    manifests.push(
      ...(await client(Manifest).list({ namespace, labelSelector, metadataOnly: true })),
    );
  }
  return manifests;
}

export async function storedInputs(
  subscription: CachedSubscription,
  scope: Scope,
  reservedNamespace: string,
): Promise<string> {
  const isWatched = ({ namespace = '' }: Feed) =>
    scope.namespaces.length === 0 || scope.namespaces.includes(namespace);
  const byUsers = `${CREATED_BY_LABEL} notin (stocktake,${CLUSTERNET_CREATORS.join()})`;
  const [manifests, globalizations, localizations, charts] = await Promise.all([
    listManifests(subscription, scope, reservedNamespace),
    listLabelled(Globalization, '', { ...scope, namespaces: [] }),
    listLabelled(Localization, byUsers, scope),
    Promise.all(
      chartsOf(subscription)
        .filter(isWatched)
        .map((feed) => readChartIfAllowed(feed, (key) => scope.client(HelmChart).get(key))),
    ),
  ]);
  const keys = new Set(keysOf(subscription));
  const isFeed = (identity?: Identity) =>
    identity && feedKeysOf(identity).some((key) => keys.has(key));
  const overrides = [...globalizations, ...localizations].filter(
    ({ metadata, spec }) =>
      !metadata.deletionTimestamp && spec.feed && isFeed(identityOfFeed(spec.feed)),
  );
  const ofFeeds = manifests.filter((manifest) => isFeed(identityOfManifest(manifest)));
  return digestOf(subscription, [
    ...ofFeeds,
    ...overrides,
    ...charts.filter((chart) => chart !== 'forbidden'),
  ]);
}
