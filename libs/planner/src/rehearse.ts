import type { KubeObject } from '@stocktake/core';
import type { Controller } from '@stocktake/declarations';
import type { ReconcileEnvironment } from './context.ts';
import { planReconcile, type Plan } from './plan.ts';
import { applyChange, followedBy, type StatusChange } from './status-change.ts';
import { statusOf, type Status } from './status.ts';

export interface Rehearsal extends Plan {
  /** The whole status that the plan leads to. Absent if the plan says nothing of it. */
  status?: Status;
  /** The same without the result's `ifWritten`, if that holds. */
  statusIfUnwritten?: Status;
  /** The whole status after each `context.report`. */
  reports: (Status | undefined)[];
}

/** Plans a reconcile, and works out the statuses that a worker and a status-writer would make of it. */
export async function rehearseReconcile(
  controller: Controller,
  object: KubeObject,
  environment: ReconcileEnvironment,
): Promise<Rehearsal> {
  // A reconcile may edit the object that it is given.
  const given = { ...object, status: structuredClone(statusOf(object)) };
  const reports: Rehearsal['reports'] = [];
  let reported: StatusChange | undefined;
  const statusAfter = (change: StatusChange | undefined) => {
    const whole = followedBy(reported, change);
    return whole && applyChange(controller, given, whole);
  };
  const plan = await planReconcile(controller, object, {
    ...environment,
    knownStatus: () => applyChange(controller, given, reported),
    publishStatus(change) {
      reports.push(statusAfter(change));
      reported = followedBy(reported, change);
      return Promise.resolve();
    },
  });
  const statusIfUnwritten = plan.ifUnwritten && statusAfter(plan.ifUnwritten.change);
  return { ...plan, status: statusAfter(plan.change), statusIfUnwritten, reports };
}
