import type { Feed } from '@stocktake/types';
import type { Identity } from './identity.ts';

// Deleting a Namespace or a CRD deletes the objects under it, whichever Subscription sent them.

/** Gives an object's Namespace and CRD as index keys. A CRD's name gives its group and not its kind, so the group stands for it. */
export function namespaceAndCrdOf({ namespace, group }: Identity): string[] {
  return [
    ...(namespace ? [`namespace/${namespace}`] : []),
    ...(group.includes('.') ? [`group/${group}`] : []),
  ];
}

export function namespacesAndCrdsIn(feeds: readonly Feed[]): string[] {
  const keys = feeds.flatMap(({ apiVersion, kind, name }) => {
    if (apiVersion === 'v1' && kind === 'Namespace') return [`namespace/${name}`];
    return kind === 'CustomResourceDefinition'
      ? [`group/${name.slice(name.indexOf('.') + 1)}`]
      : [];
  });
  return [...new Set(keys)];
}
