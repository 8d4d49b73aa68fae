import { jsonEqual, type KubeObject } from '@stocktake/core';
import { isBuiltin, type Condition, type Resource } from '@stocktake/declarations';
import { z } from 'zod';

export type Status = Record<string, unknown> & {
  conditions?: Condition[];
  observedGeneration?: number;
};

export function statusOf(object: KubeObject): Status | undefined {
  return (object as { status?: Status }).status;
}

export function hasStatus(resource: Resource): boolean {
  return resource.status !== undefined || resource.definition?.status !== undefined;
}

/** Whether the status is someone else's, so that a controller adds to it only what it returns. */
export function isGuestOf(resource: Resource): boolean {
  return resource.status === 'conditions' || isBuiltin(resource);
}

export function declares(resource: Resource, field: 'conditions' | 'observedGeneration'): boolean {
  if (resource.status === 'conditions') return field === 'conditions';
  if (resource.status === 'standard') return field === 'conditions' || !isBuiltin(resource);
  const schema = resource.definition?.status;
  const inner = schema instanceof z.ZodOptional ? schema.unwrap() : schema;
  return inner instanceof z.ZodObject && field in inner.shape;
}

export function withoutVersion(object: KubeObject): KubeObject {
  return { ...object, metadata: { ...object.metadata, resourceVersion: undefined } };
}

function withoutStatus(object: KubeObject) {
  const managedFields = (object.metadata.managedFields ?? []).filter((entry) => !entry.subresource);
  const metadata = { ...object.metadata, resourceVersion: undefined, managedFields };
  return { ...object, metadata, status: undefined };
}

export function differsOnlyInStatus(a: KubeObject, b: KubeObject): boolean {
  return jsonEqual(withoutStatus(a), withoutStatus(b));
}
