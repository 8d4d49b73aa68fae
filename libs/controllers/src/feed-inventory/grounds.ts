import type { Structure } from '@stocktake/placement';
import type { Feed } from '@stocktake/types';
import type { Identity } from './identity.ts';

// An object's grounds are its Namespace and its CRD: deleting either deletes the object.

/** As index keys. A CRD's name gives its group and not its kind, so the group stands for it. */
export function groundsOf({ namespace, group }: Identity): string[] {
  return [
    ...(namespace ? [`namespace/${namespace}`] : []),
    ...(group.includes('.') ? [`group/${group}`] : []),
  ];
}

export function groundsGivenBy(feeds: readonly Feed[]): string[] {
  const grounds = feeds.flatMap(({ apiVersion, kind, name }) => {
    if (apiVersion === 'v1' && kind === 'Namespace') return [`namespace/${name}`];
    return kind === 'CustomResourceDefinition'
      ? [`group/${name.slice(name.indexOf('.') + 1)}`]
      : [];
  });
  return [...new Set(grounds)];
}

export function mayHoldData(
  { kind }: Identity,
  { storage, claims, members }: Structure = {},
): boolean {
  return /^StatefulSet$|Cluster$/.test(kind) || Boolean(storage ?? claims?.[0] ?? members);
}
