// Before there were Placements, the scheduler's state was an annotation of the FeedInventory.
// It is read until the Subscription has a Placement, and emptied once nothing is under way.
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

/**
 * Gives an inventory's annotations. One that was once set cannot be taken off, so it is emptied.
 * @param isUnderWay A move or a failover goes on, which a worker of the earlier release must still see during a rolling upgrade.
 */
export function legacyAnnotationsOf(inventory: KubeObject | undefined, isUnderWay = false) {
  const stored = inventory?.metadata.annotations?.[STATE_ANNOTATION];
  return stored === undefined ? undefined : { [STATE_ANNOTATION]: isUnderWay ? stored : NOTHING };
}
