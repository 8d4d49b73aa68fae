import type { QueuedEvents } from '@stocktake/cache';
import type { KubeObject } from '@stocktake/core';
import type { EventReport } from '@stocktake/declarations';
import { capMessage, eventKeyOf, type EventRecord } from '@stocktake/kube';
import type { Retriable } from '@stocktake/queue';

/** An Event on its way to the status-writer. */
export interface EventTask extends Retriable {
  event: EventRecord;
  /** It tells of a write, and so counts each time. Any other describes a state, and is a standing Event. */
  onWrite?: boolean;
  /** Record it after this long, if it still stands. */
  delayMs?: number;
  /** Redis has no memory of it, but the cluster may hold it from before. */
  mayBeRecorded?: boolean;
  /** It only looks whether a Warning needs recording again. */
  isRenewal?: boolean;
  traceparent?: string;
}

export function eventTaskOf(
  { apiVersion, kind, metadata: { name, namespace, uid } }: KubeObject,
  { type = 'Normal', reason, message, onWrite, afterMs }: EventReport,
): EventTask {
  const involvedObject = { apiVersion, kind, name, namespace, uid };
  const event = { involvedObject, type, reason, message: capMessage(message) };
  return { event, onWrite, delayMs: onWrite ? undefined : afterMs };
}

export const eventNameOf = ({ event }: EventTask): string => eventKeyOf(event).name;

export function toQueued(tasks: readonly EventTask[], count = 1): QueuedEvents | undefined {
  if (tasks.length === 0) return undefined;
  const queued: QueuedEvents = {};
  for (const task of tasks) {
    const name = eventNameOf(task);
    queued[name] = { count: (queued[name]?.count ?? 0) + count, json: JSON.stringify(task) };
  }
  return queued;
}
