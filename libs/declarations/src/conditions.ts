import { z } from 'zod';

const condition = z.object({
  type: z.string().max(316),
  status: z.enum(['True', 'False', 'Unknown']),
  reason: z.string().max(1024),
  message: z.string().max(32768),
  observedGeneration: z.int().min(0).optional(),
  lastTransitionTime: z.iso.datetime({ offset: true }),
});

export type Condition = z.output<typeof condition>;

/** A condition as a reconcile reports it. The time and the generation are filled in. */
export interface ConditionReport {
  type: string;
  status: boolean | 'Unknown';
  reason: string;
  message?: string;
}

/** Spread into a status schema, it has Stocktake keep `observedGeneration` and `conditions`. */
export const standardStatus = {
  observedGeneration: z
    .int()
    .min(0)
    .optional()
    .describe('The generation that this status describes.'),
  conditions: z
    .array(condition)
    .optional()
    .meta({
      description: 'The state of the object, one entry for each type.',
      'x-kubernetes-list-type': 'map',
      'x-kubernetes-list-map-keys': ['type'],
    }),
};

export function findCondition(
  object: { status?: { conditions?: Condition[] } },
  type: string,
): Condition | undefined {
  return object.status?.conditions?.find((candidate) => candidate.type === type);
}

export function stampCondition(
  { type, status, reason, message = '' }: ConditionReport,
  observedGeneration: number | undefined,
  now: Date,
): Condition {
  return {
    type,
    status: status === 'Unknown' ? 'Unknown' : status ? 'True' : 'False',
    reason,
    message: message.slice(0, 32768),
    observedGeneration,
    lastTransitionTime: now.toISOString().replace(/\.\d+Z$/, 'Z'),
  };
}

/** Some kinds store no generation in a condition, and no empty message. */
function saysTheSame(stored: Partial<Condition>, wanted: Condition): boolean {
  const { reason = '', message = '', observedGeneration = wanted.observedGeneration } = stored;
  return (
    reason === wanted.reason &&
    message === wanted.message &&
    observedGeneration === wanted.observedGeneration
  );
}

/** Lays conditions over earlier ones, by type. The time moves only on a transition, or writes would loop. */
export function mergeConditions(
  earlier: readonly Condition[],
  later: readonly Condition[],
): Condition[] {
  const byType = new Map(earlier.map((entry) => [entry.type, entry]));
  const merged = new Map(byType);
  for (const wanted of later) {
    const before = byType.get(wanted.type);
    if (before?.status !== wanted.status) merged.set(wanted.type, wanted);
    else if (saysTheSame(before, wanted)) merged.set(wanted.type, before);
    else merged.set(wanted.type, { ...wanted, lastTransitionTime: before.lastTransitionTime });
  }
  return [...merged.values()];
}
