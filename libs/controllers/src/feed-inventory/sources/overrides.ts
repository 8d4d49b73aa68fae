import type { KubeObject, SelectorRequirement } from '@stocktake/core';
import { source } from '@stocktake/declarations';
import { readSelector } from '@stocktake/placement';
import { OWNER_LABEL } from '@stocktake/planner';
import { Globalization, Localization } from '@stocktake/types';
import { feedKeysOf, identityOfFeed, type Identity } from '../identity.ts';
import { reachOf, type Reach } from '../overrides/reach.ts';
import { envelope } from './envelope.ts';
import { isContested } from './subscriptions.ts';

// An override's value can hold a secret, so only our own are cached whole.

export interface CachedGlobalization extends KubeObject, Reach {
  identity: Identity;
  priority: number;
  /** Empty when it is for every cluster. */
  selector: SelectorRequirement[];
}

export interface CachedLocalization extends KubeObject {
  /** Set on a user's own. */
  foreign?: Reach & { identity: Identity };
}

const CLUSTERNET = ['clusternet-controller-manager', 'clusternet-hub'];

export const globalizations = source(Globalization, {
  optional: 'even-if-forbidden',
  keep: (stored): CachedGlobalization | undefined => {
    const { feed, priority = 500, clusterAffinity, overrides } = stored.spec ?? {};
    if (!feed || stored.metadata.deletionTimestamp) return undefined;
    if (feed.kind === 'Secret') return undefined;
    return {
      ...envelope(stored),
      identity: identityOfFeed(feed),
      priority,
      selector: readSelector(clusterAffinity),
      ...(isContested(feed) && feed.kind !== 'HelmChart' && reachOf(overrides)),
    };
  },
  indexes: {
    feed: ({ identity }) => feedKeysOf(identity),
    selective: ({ selector }) => (selector.length > 0 ? ['true'] : []),
  },
});

export const localizations = source(Localization, {
  optional: 'even-if-forbidden',
  keep: (stored): CachedLocalization | undefined => {
    const { labels = {}, deletionTimestamp } = stored.metadata;
    if (OWNER_LABEL in labels) return stored;
    const { feed, overrides } = stored.spec ?? {};
    if (!feed || deletionTimestamp || CLUSTERNET.includes(labels['clusternet.io/created-by'] ?? ''))
      return undefined;
    const reach = isContested(feed) && feed.kind !== 'HelmChart' ? reachOf(overrides) : {};
    const foreign = { ...reach, identity: identityOfFeed(feed) };
    return reach.numbers || reach.changesResources ? { ...envelope(stored), foreign } : undefined;
  },
  indexes: { feed: ({ foreign }) => (foreign ? feedKeysOf(foreign.identity) : []) },
});
