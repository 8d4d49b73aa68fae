import { z } from 'zod';
import { mergeConditions, type Condition, type ConditionReport } from '../conditions.ts';
import { TerminalError } from '../errors.ts';
import type { KubeObject } from '../object.ts';
import type { Resource } from '../resource.ts';
import { parseOrStall } from './validation.ts';

export type Status = Record<string, unknown> & {
  conditions?: Condition[];
  observedGeneration?: number;
};

export function statusOf(object: KubeObject): Status | undefined {
  return (object as { status?: Status }).status;
}

function declares(resource: Resource, field: string): boolean {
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
  const merged = mergeConditions(earlier.filter(stillHolds), reports, {
    generation: object.metadata.generation,
    now,
  });
  const isStalled = verdict.some((report) => report.type === 'Stalled');
  return merged.filter((condition) => !(isStalled && condition.type === 'Reconciling'));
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
  if (!schema) {
    if (!update.status) return undefined;
    throw new TerminalError(
      'InvalidResult',
      `result.status: give ${resource.kind} a status schema with defineResource`,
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
  return parseOrStall(
    schema,
    { ...update.status, ...bookkeeping },
    'result.status',
    'InvalidResult',
  ) as Status;
}
