import { TerminalError, type KubeObject } from '@stocktake/core';
import type { Controller } from '@stocktake/declarations';

/** Gives the group within which `limits.concurrency` holds for an object. With no `groupBy`, all are in one. */
export function limitGroupOf({ limits }: Controller, object: KubeObject): string {
  if (!limits?.groupBy) return '';
  const group: unknown = limits.groupBy(object);
  if (typeof group === 'string') return group;
  throw new TerminalError(
    'InvalidResult',
    `limits.groupBy gave ${typeof group} for this object: make it give a string`,
  );
}
