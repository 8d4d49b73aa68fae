import { digest, toPointer, type KubeObject } from '@stocktake/core';
import type { FieldPath } from '@stocktake/parsers';
import { Base, Localization } from '@stocktake/types';
import { namespaceOfCluster, type Placement } from '../placement.ts';
import type { FeedShares } from './plan.ts';

interface Edit {
  path: FieldPath;
  value: unknown;
}

/** Below everyone else's, so that a user's own Localization of the same field wins. */
const LOWEST_PRIORITY = 0;

function mergePatchOf(edits: Edit[]): unknown {
  const leaf = edits.findLast(({ path }) => path.length === 0);
  if (leaf) return leaf.value;
  const keys = [...new Set(edits.map(({ path }) => path[0]))];
  const below = (key: unknown) =>
    edits
      .filter(({ path }) => path[0] === key)
      .map(({ path, value }) => ({ path: path.slice(1), value }));
  return Object.fromEntries(keys.map((key) => [String(key), mergePatchOf(below(key))]));
}

/** A merge patch would replace a whole list to change one entry of it. */
function overrideOf(edits: Edit[]) {
  const isInList = edits.some(({ path }) => path.some((key) => typeof key === 'number'));
  const operations = edits.map(({ path, value }) => ({
    op: typeof path.at(-1) === 'number' ? 'replace' : 'add',
    path: toPointer(path),
    value,
  }));
  return {
    name: 'stocktake share',
    type: isInList ? 'JSONPatch' : 'MergePatch',
    value: JSON.stringify(isInList ? operations : mergePatchOf(edits)),
  };
}

function localizationOf(
  base: KubeObject,
  { outcome: { feed }, fields }: FeedShares,
  cluster: number,
): KubeObject[] {
  const edits = fields
    .map(({ path, whole, values }) => ({ path, whole, value: values[cluster] }))
    .filter(({ whole, value }) => value !== undefined && value !== whole);
  if (edits.length === 0) return [];
  const { name, namespace, uid = '' } = base.metadata;
  const stem = name.slice(0, 200).replace(/[.-]+$/, '');
  return [
    Localization.build({
      metadata: {
        name: `${stem}-share-${digest([uid, feed]).slice(0, 10)}`,
        namespace,
        labels: { 'clusternet.io/created-by': 'stocktake' },
        ownerReferences: [
          { apiVersion: Base.apiVersion, kind: Base.kind, name, uid, controller: true },
        ],
      },
      spec: {
        feed,
        overridePolicy: 'ApplyNow',
        priority: LOWEST_PRIORITY,
        overrides: [overrideOf(edits)],
      },
    }),
  ];
}

/** One for each feed that differs in a cluster. A cluster with no Base yet gets its own when that comes. */
export function buildLocalizations(
  shares: readonly FeedShares[],
  { clusters }: Placement,
  bases: readonly KubeObject[],
): KubeObject[] {
  const namespaces = clusters.map(namespaceOfCluster);
  return bases.flatMap((base) => {
    const cluster = namespaces.indexOf(base.metadata.namespace ?? '');
    if (cluster < 0 || base.metadata.deletionTimestamp) return [];
    return shares.flatMap((feed) => localizationOf(base, feed, cluster));
  });
}
