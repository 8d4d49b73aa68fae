import { isRecord, type KubeObject } from '@stocktake/core';
import { chooseParser, type Parsers } from './choice.ts';
import { isWorkloadError, type ObjectReference } from './errors.ts';
import { runtimeClassNamed } from './pod/runtime-class.ts';

// What a reading can depend on. It is judged by shape, since the parser may arrive after the workload.

function visitMaps(value: unknown, visit: (map: Record<string, unknown>) => void): void {
  if (typeof value !== 'object' || value === null) return;
  if (isRecord(value)) visit(value);
  for (const part of Object.values(value)) visitMaps(part, visit);
}

/** The workload, and every whole object within it. */
export function objectsWithin(workload: KubeObject): KubeObject[] {
  const objects = [workload];
  const { name, namespace } = workload.metadata;
  visitMaps(Object.values(workload), (map) => {
    const { apiVersion, kind, spec } = map;
    if (typeof apiVersion === 'string' && typeof kind === 'string' && isRecord(spec))
      objects.push({ ...map, apiVersion, kind, metadata: { name, namespace } });
  });
  return objects;
}

function declaredReferences(object: KubeObject, parsers: Parsers): ObjectReference[] {
  try {
    return chooseParser(object, parsers)?.reader.references?.(object) ?? [];
  } catch (error) {
    if (isWorkloadError(error)) return [];
    throw error;
  }
}

/** The other objects that the workload names. Those of an unreadable part are left out. */
export function referencesOf(
  workload: KubeObject,
  parsers: Omit<Parsers, 'crd'> = {},
): ObjectReference[] {
  const references = objectsWithin(workload).flatMap((object) =>
    declaredReferences(object, parsers),
  );
  visitMaps(workload, ({ runtimeClassName }) => {
    if (typeof runtimeClassName === 'string') references.push(runtimeClassNamed(runtimeClassName));
  });
  return references;
}
