import { identityOfFeed, isLabelValue } from './identity.ts';
import type { Feed } from '@stocktake/types';
import type { CachedManifest } from '../sources/manifests.ts';

/** Why a feed has no entry. */
export interface FeedProblem {
  /** The cause and the fix. */
  message: string;
  /** The feed's own field at fault, if it is one of them. */
  field?: keyof Feed;
  /** Its Manifest may be on its way. */
  isMissing?: boolean;
  /** Its chart is still being rendered, which is no fault. */
  isPending?: boolean;
}

const MAX_NAMED = 5;

function listed(names: string[]): string {
  const distinct = [...new Set(names)];
  return distinct.slice(0, MAX_NAMED).join(', ') + (distinct.length > MAX_NAMED ? ', …' : '');
}

function missing(feed: Feed, others: CachedManifest[], reservedNamespace: string): FeedProblem {
  if (others.length > 0) {
    const versions = others.map(({ identity: { group, version } }) =>
      group ? `${group}/${version}` : version,
    );
    return {
      field: 'apiVersion',
      message: `its Manifest is stored as ${listed(versions)}, and versions are never converted; set the feed's apiVersion to that`,
    };
  }
  const fix = isLabelValue(feed.name)
    ? 'create the object through the hub, or correct the feed'
    : 'the hub cannot store a name that is no valid label value, so rename the object';
  return { message: `no Manifest found in ${reservedNamespace}; ${fix}`, isMissing: true };
}

function ambiguous(matches: CachedManifest[]): FeedProblem {
  const namespaces = matches.map(({ identity }) => identity.namespace || '(none)');
  const names = listed(matches.map(({ metadata }) => metadata.name));
  return new Set(namespaces).size > 1
    ? {
        field: 'namespace',
        message: `ambiguous: it matches Manifests for namespaces ${listed(namespaces)}; set the feed's namespace`,
      }
    : { message: `ambiguous: it matches Manifests ${names}; delete all but one` };
}

/** Picks a feed's one Manifest from those of its group, kind, namespace and name. */
export function matchManifest(
  feed: Feed,
  candidates: CachedManifest[],
  reservedNamespace: string,
): CachedManifest | FeedProblem {
  const { version, namespace } = identityOfFeed(feed);
  if (!version || version.includes('/')) {
    return {
      field: 'apiVersion',
      message: 'its apiVersion is malformed; write group/version, as in apps/v1',
    };
  }
  const ofVersion = candidates.filter(({ identity }) => identity.version === version);
  const exact = ofVersion.filter(({ identity }) => identity.namespace === namespace);
  const matches = exact.length > 0 ? exact : ofVersion;
  if (matches.length > 1) return ambiguous(matches);
  return matches[0] ?? missing(feed, candidates, reservedNamespace);
}
