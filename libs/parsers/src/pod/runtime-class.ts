import { jsonEqual } from '@stocktake/core';
import { show, type ObjectReference } from '../errors.ts';
import { Field } from '../field.ts';
import type { FindObject } from '../find-object.ts';
import { readPlacement, type Placement } from './placement.ts';
import { readAmounts, type Amounts } from './resource-list.ts';

interface Admitted {
  placement: Placement;
  overhead?: Amounts;
  cautions: string[];
  sources?: Record<string, string>;
}

export function runtimeClassNamed(name: string): ObjectReference {
  return { apiVersion: 'node.k8s.io/v1', kind: 'RuntimeClass', name };
}

function combine(own: Placement, added: Placement): Placement {
  const isNew = (toleration: unknown) =>
    !own.tolerations?.some((had) => jsonEqual(had, toleration));
  return {
    ...own,
    ...(added.nodeSelector && { nodeSelector: { ...own.nodeSelector, ...added.nodeSelector } }),
    ...(added.tolerations && {
      tolerations: [...(own.tolerations ?? []), ...added.tolerations.filter(isNew)],
    }),
  };
}

/** What the API server's admission adds to a pod that names a RuntimeClass. */
export function applyRuntimeClass(
  podSpec: Field,
  own: Placement,
  findObject?: FindObject,
): Admitted {
  const field = podSpec.get('runtimeClassName');
  const name = field.string();
  if (!name) return { placement: own, cautions: [] };
  const reference = runtimeClassNamed(name);
  const found = findObject?.(reference);
  if (!found) {
    const caution = `${field.label}: RuntimeClass ${show(name)} has no Manifest, so its overhead and scheduling are left out; create it through the hub`;
    return { placement: own, cautions: [caution] };
  }
  const runtimeClass = Field.root(found, { object: reference });
  const overhead = readAmounts(runtimeClass.at(['overhead', 'podFixed']));
  const added = readPlacement((key) => runtimeClass.at(['scheduling', key]));
  const clashes = Object.entries(added.nodeSelector ?? {}).filter(
    ([key, value]) => (own.nodeSelector?.[key] ?? value) !== value,
  );
  return {
    placement: combine(own, added),
    overhead: overhead.size > 0 ? overhead : undefined,
    cautions: clashes.map(
      ([key]) =>
        `${field.label}: RuntimeClass ${show(name)} and the nodeSelector disagree on ${show(key)}, so the pods will be refused; change one`,
    ),
    sources: { 'overhead and scheduling': `RuntimeClass ${name}` },
  };
}
