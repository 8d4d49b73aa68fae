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
