import { groupOf, type KubeObject } from '@stocktake/core';
import type { GroupKind } from '@stocktake/placement';
import type { Feed } from '@stocktake/types';

/** What a feed and a Manifest are matched on. The namespace is empty where there is none. */
export interface Identity extends GroupKind {
  version: string;
  namespace: string;
  name: string;
}

/** Clusternet puts it on all that it makes for a Subscription. */
export const SUBSCRIPTION_UID_LABEL = 'apps.clusternet.io/subs.uid';

export const SUBSCRIPTION_NAME_LABEL = 'apps.clusternet.io/subs.name';
export const SUBSCRIPTION_NAMESPACE_LABEL = 'apps.clusternet.io/subs.namespace';

export const CREATED_BY_LABEL = 'clusternet.io/created-by';
/** Its values on what Clusternet itself makes. */
export const CLUSTERNET_CREATORS = ['clusternet-controller-manager', 'clusternet-hub'];

const LABEL_PREFIX = 'apps.clusternet.io/config.';
export const MANIFEST_NAME_LABEL = `${LABEL_PREFIX}name`;
const PARTS = ['group', 'version', 'kind', 'namespace', 'name'] as const;

export function identityOfFeed({ apiVersion, kind, namespace = '', name }: Feed): Identity {
  const version = apiVersion.slice(apiVersion.indexOf('/') + 1);
  return { group: groupOf(apiVersion), version, kind, namespace, name };
}

export function feedOfIdentity({ group, version, kind, namespace, name }: Identity): Feed {
  const apiVersion = group ? `${group}/${version}` : version;
  return { apiVersion, kind, ...(namespace && { namespace }), name };
}

/** Undefined if a label that every feed asks for is missing. */
export function identityOfManifest({ metadata }: KubeObject): Identity | undefined {
  const [group, version, kind, namespace = '', name] = PARTS.map(
    (part) => metadata.labels?.[LABEL_PREFIX + part],
  );
  if (group === undefined || !version || !kind || !name) return undefined;
  return { group, version, kind, namespace, name };
}

/** The labels by which `feed` finds its Manifest. */
export function manifestLabels(feed: Feed): Record<string, string> {
  const identity = identityOfFeed(feed);
  return Object.fromEntries(PARTS.map((part) => [LABEL_PREFIX + part, identity[part]]));
}

/** It leaves the version out, so that a feed with the wrong one finds out which is right. */
export function objectKey({ group, kind, namespace, name }: Omit<Identity, 'version'>): string {
  return `${group}/${kind}/${namespace}/${name}`;
}

/** The keys of every feed that can match: a feed with no namespace matches in all of them. */
export function feedKeysOf(identity: Identity): string[] {
  const anywhere = objectKey({ ...identity, namespace: '' });
  return identity.namespace ? [objectKey(identity), anywhere] : [anywhere];
}

export function isLabelValue(text: string): boolean {
  return /^[a-z\d]([\w.-]{0,61}[a-z\d])?$/i.test(text);
}
