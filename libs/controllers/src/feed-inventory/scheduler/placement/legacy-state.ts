// Before there were Placements, the scheduler's state was an annotation of the FeedInventory.
// It is read until the Subscription has a Placement, and then emptied.
import type { KubeObject } from '@stocktake/core';
import { z } from '@stocktake/declarations';
import type { SchedulerState } from '@stocktake/placement';

const STATE_ANNOTATION = 'stocktake.dev/scheduler-state';
const NOTHING = '{}';

const time = z.number().min(0).max(8.64e15);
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
}) satisfies z.ZodType<SchedulerState>;

/** Gives the state in an inventory. A damaged one is dropped, as a lost one would be. */
export function readLegacyState(inventory: KubeObject | undefined): SchedulerState {
  try {
    return schema.parse(JSON.parse(inventory?.metadata.annotations?.[STATE_ANNOTATION] ?? NOTHING));
  } catch {
    return {};
  }
}

/** Gives the annotations that empty an inventory's state. One that was once set cannot be taken off. */
export function withoutLegacyState(inventory: KubeObject | undefined) {
  const isSet = inventory?.metadata.annotations?.[STATE_ANNOTATION] !== undefined;
  return isSet ? { [STATE_ANNOTATION]: NOTHING } : undefined;
}
