import {
  backoff,
  digest,
  firstDifference,
  formatPath,
  isRecord,
  type KubeObject,
} from '@stocktake/core';
import type { EventReport } from '@stocktake/declarations';
import { RunState, type Streak } from '@stocktake/cache';
import { describeObject, withAppliedDigest } from '@stocktake/planner';
import type { WorkItem } from '@stocktake/queue';

/** A write whose echo will come back through the watch. */
export interface EchoingWrite {
  /** As the echo's item will have it. */
  cause: string;
  uid?: string;
  /** The object and the field, for the Warning. */
  describe(): string;
}

const FREE_REPEATS = 8;
const FIRST_PAUSE_MS = 1000;
const MAX_PAUSE_MS = 300_000;
const REMEMBERED_CAUSES = 64;

const subjectOf = (cause: string) => cause.slice(0, cause.lastIndexOf(' '));

function inputsOf(
  { metadata }: KubeObject,
  versionsRead: ReadonlyMap<string, string>,
  writes: readonly EchoingWrite[],
): string {
  const own = new Set([metadata.uid, ...writes.map(({ uid }) => uid)]);
  return digest([metadata.generation, [...versionsRead].filter(([uid]) => !own.has(uid)).sort()]);
}

/** How long a run that only an echo has woken must wait. */
export function pauseFor({ cause = '' }: WorkItem, streak: Streak | undefined): number {
  return streak?.notBefore && streak.causes.includes(cause) ? streak.notBefore - Date.now() : 0;
}

/** Counts runs that were woken by their own write, read nothing new, and wrote the same object again. */
export function extendStreak(
  { streak: earlier, object }: RunState,
  { cause }: WorkItem,
  writes: readonly EchoingWrite[],
  versionsRead: ReadonlyMap<string, string>,
): { streak?: Streak; warning?: EventReport } {
  if (writes.length === 0) return {};
  const inputs = inputsOf(object, versionsRead, writes);
  const subjects = earlier?.causes.map(subjectOf) ?? [];
  const repeated = writes.find((write) => subjects.includes(subjectOf(write.cause)));
  const causes = [...(earlier?.causes ?? []), ...writes.map((write) => write.cause)].slice(
    -REMEMBERED_CAUSES,
  );
  const isOutside = cause !== undefined && !earlier?.causes.includes(cause);
  if (!earlier || !repeated || isOutside || earlier.inputs !== inputs)
    return { streak: { count: 0, causes, inputs } };

  // A timer is neither an echo nor news.
  const count = earlier.count + Number(cause !== undefined);
  if (count < FREE_REPEATS) return { streak: { count, causes, inputs } };
  const notBefore = Date.now() + backoff(count - FREE_REPEATS + 1, FIRST_PAUSE_MS, MAX_PAUSE_MS);
  const message = `Every run writes ${repeated.describe()}, with no change from outside, so runs are slowed down: make the reconcile give the same result for the same input.`;
  return {
    streak: { count, causes, inputs, notBefore },
    warning: { type: 'Warning', reason: 'WriteLoop', message },
  };
}

/** Never shows a value, which could be secret. */
export function describeWrite(wanted: KubeObject, live: KubeObject | undefined): string {
  if (!live) return `${describeObject(wanted)}, which it creates and removes in turn`;
  const path = firstDifference(withAppliedDigest(wanted, ''), withAppliedDigest(live, ''));
  return path ? `${formatPath(path)} of ${describeObject(wanted)}` : describeObject(wanted);
}

/** The first field that a patch sets, as "FIELD of ". Empty for a whole object. */
export function describePatch(body: unknown): string {
  if (Array.isArray(body)) return `${(body as { path?: string }[]).at(-1)?.path} of `;
  if (!isRecord(body) || 'kind' in body || 'preconditions' in body) return '';
  const path: string[] = [];
  for (let part: unknown = body; isRecord(part); part = part[path.at(-1) ?? ''])
    path.push(Object.keys(part).at(-1) ?? '');
  return `${formatPath(path)} of `;
}
