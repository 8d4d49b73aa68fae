import type { KubeObject } from '@stocktake/core';
import { z } from '@stocktake/declarations';
import type { Memory } from '@stocktake/placement';

/** On the FeedInventory: what the scheduler must know again after a restart, or with an empty Redis. */
const MEMORY_ANNOTATION = 'stocktake.dev/scheduler-state';
const NOTHING = '{}';

const time = z.number();
const schema = z.object({
  home: z.string().optional(),
  absences: z
    .record(
      z.string(),
      z.object({
        lostAt: time,
        isSuspect: z.literal(true).optional(),
        gaveUp: z.int().min(1).optional(),
        wellAt: time.optional(),
      }),
    )
    .optional(),
  taintedAt: z.record(z.string(), time).optional(),
  move: z.object({ since: time, into: z.array(z.string()) }).optional(),
  shortSince: time.optional(),
  autoscaled: z
    .object({
      clusters: z.array(z.string()),
      replicas: z.record(z.string(), z.array(z.int().min(0))),
    })
    .optional(),
  unplacedOfCharts: z.int().min(1).optional(),
}) satisfies z.ZodType<Memory>;

/** The status still shows where data is, and waits start again, so a damaged one is dropped. */
export function readMemory(inventory: KubeObject | undefined): Memory {
  try {
    return schema.parse(
      JSON.parse(inventory?.metadata.annotations?.[MEMORY_ANNOTATION] ?? NOTHING),
    );
  } catch {
    return {};
  }
}

/** The inventory's annotations. One that was once set stays, so it is emptied instead. */
export function memoryAnnotations(
  memory: Memory,
  inventory: KubeObject | undefined,
): Record<string, string> | undefined {
  const isSet = inventory?.metadata.annotations?.[MEMORY_ANNOTATION] !== undefined;
  const text = JSON.stringify(memory);
  // Parsing fixes the order of the fields, so that equal states give equal text.
  if (text !== NOTHING) return { [MEMORY_ANNOTATION]: JSON.stringify(schema.parse(memory)) };
  return isSet ? { [MEMORY_ANNOTATION]: NOTHING } : undefined;
}
