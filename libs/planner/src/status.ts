import { jsonEqual, TerminalError, type KubeObject } from '@stocktake/core';
import type { Condition, ConditionReport, Resource } from '@stocktake/declarations';
import { z } from 'zod';
import { mergeConditions } from './conditions.ts';
import { parseOrStall } from './validation.ts';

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

function declares(resource: Resource, field: 'conditions' | 'observedGeneration'): boolean {
  if (resource.status) return resource.status === 'standard';
  const schema = resource.definition?.status;
  const inner = schema instanceof z.ZodOptional ? schema.unwrap() : schema;
  return inner instanceof z.ZodObject && field in inner.shape;
}

export function stalledConditions(reason: string, message: string): ConditionReport[] {
  return [
    { type: 'Ready', status: false, reason, message },
    { type: 'Stalled', status: true, reason, message },
  ];
}

export interface StatusUpdate {
  status?: object;
  conditions?: ConditionReport[];
  /** Conditions that Stocktake sets itself. They are dropped when the status has no place for them. */
  verdict?: ConditionReport[];
}

function nextConditions(object: KubeObject, update: StatusUpdate, now: Date): Condition[] {
  const { conditions = [], verdict = [] } = update;
  const reports = [...conditions, ...verdict];
  const earlier = statusOf(object)?.conditions ?? [];
  const stall = earlier.find((condition) => condition.type === 'Stalled');
  const stillHolds = (condition: Condition) => {
    if (reports.some((report) => report.type === condition.type)) return true;
    if (condition.type === 'Ready') return condition.reason !== stall?.reason;
    return condition.type !== 'Stalled';
  };
  const stalled = verdict.find((report) => report.type === 'Stalled');
  if (stalled && [...earlier, ...reports].some(({ type }) => type === 'Reconciling')) {
    reports.push({ ...stalled, type: 'Reconciling', status: false });
  }
  return mergeConditions(earlier.filter(stillHolds), reports, {
    generation: object.metadata.generation,
    now,
  });
}

/** The whole status that the object should have; `undefined` when there is none to keep. */
export function nextStatus(
  resource: Resource,
  object: KubeObject,
  update: StatusUpdate,
  now: Date,
): Status | undefined {
  const schema = resource.definition?.status;
  const hasConditions = declares(resource, 'conditions');
  if (update.conditions?.length && !hasConditions) {
    throw new TerminalError(
      'InvalidResult',
      `result.conditions: spread standardStatus into ${resource.kind}'s status schema`,
    );
  }
  if (!hasStatus(resource)) {
    if (!update.status) return undefined;
    throw new TerminalError(
      'InvalidResult',
      `result.status: give ${resource.kind} a status in defineResource or externalResource`,
    );
  }
  const hasGeneration = declares(resource, 'observedGeneration');
  if (!update.status && !hasConditions && !hasGeneration) return undefined;

  const bookkeeping: Status = {};
  if (hasGeneration) bookkeeping.observedGeneration = object.metadata.generation;
  if (hasConditions) {
    const conditions = nextConditions(object, update, now);
    bookkeeping.conditions = conditions.length > 0 ? conditions : undefined;
  }
  if (!update.status) return { ...statusOf(object), ...bookkeeping };
  const status = { ...update.status, ...bookkeeping };
  return schema
    ? (parseOrStall(schema, status, 'result.status', 'InvalidResult') as Status)
    : status;
}

export function withoutVersion(object: KubeObject): KubeObject {
  return { ...object, metadata: { ...object.metadata, resourceVersion: undefined } };
}

export function differsOnlyInStatus(a: KubeObject, b: KubeObject): boolean {
  const rest = (object: KubeObject) => ({ ...withoutVersion(object), status: undefined });
  return jsonEqual(rest(a), rest(b));
}
