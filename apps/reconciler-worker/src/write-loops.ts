import {
  backoff,
  digest,
  firstDifference,
  formatPath,
  isRecord,
  toJson,
  type KubeObject,
} from '@stocktake/core';
import type { EventReport } from '@stocktake/declarations';
import type { ReconcileClaim } from '@stocktake/cache';
import { describeObject, withAppliedDigest } from '@stocktake/planner';

/** A write that brings its own key another reconcile. */
export interface NoticedWrite {
  /** As that reconcile's item will have them. */
  cause: string;
  trigger?: string;
  uid?: string;
  /** The object and the field, for the Warning. */
  describe(): string;
}

/** Reconciles in a row that wrote again because of their own last write. */
interface WriteLoop {
  count: number;
  /** The latest writes. */
  causes: string[];
  /** A digest of all else that the reconciles read. */
  inputs: string;
  /** In epoch milliseconds. Until then, a reconcile that only those writes caused waits. */
  notBefore?: number;
  /** Digests of the latest statuses, and how many new ones there have been. */
  progress?: { statuses: string[]; steps: number };
}

const FREE_REPEATS = 8;
const FIRST_PAUSE_MS = 1000;
const MAX_PAUSE_MS = 300_000;
const REMEMBERED_CAUSES = 64;

const REMEMBERED_STATUSES = 32;
/** A status that has been new so often in a row is a counter or a random value, and no progress. */
const MAX_STEPS = 1000;
const TIME = /\d{4}-\d\d-\d\dT[\d:.]+|\b\d{10}(\d{3})?(\.\d+)?\b/g;

/** How one reconcile ended. */
export interface Turn {
  writes: readonly NoticedWrite[];
  status: object | undefined;
  /** It asked to run again at once, and so means to go on. */
  isDeliberate: boolean;
}

const subjectOf = (cause: string) => cause.slice(0, cause.lastIndexOf(' '));

function inputsOf(
  { metadata }: KubeObject,
  versionsRead: ReadonlyMap<string, string>,
  writes: readonly NoticedWrite[],
): string {
  const own = new Set([metadata.uid, ...writes.map(({ uid }) => uid)]);
  return digest([metadata.generation, [...versionsRead].filter(([uid]) => !own.has(uid)).sort()]);
}

/** How long a reconcile that only its own writes caused must wait. */
export function pauseFor(claim: ReconcileClaim): number {
  const loop = claim.recall<WriteLoop>('writeLoop');
  const isOwn = claim.item.causes?.every((cause) => loop?.causes.includes(cause));
  return loop?.notBefore && isOwn ? loop.notBefore - Date.now() : 0;
}

/** Gives the progress if the status has reached a value that it has not had. A new time is not such a value. */
function progressAfter({ progress }: WriteLoop, status: Turn['status']): WriteLoop['progress'] {
  const { statuses = [], steps = 0 } = progress ?? {};
  const reached = digest(toJson(status ?? {}).replaceAll(TIME, ''));
  if (statuses.includes(reached) || steps >= MAX_STEPS) return undefined;
  return { statuses: [...statuses, reached].slice(-REMEMBERED_STATUSES), steps: steps + 1 };
}

/** Counts reconciles that their own write caused, that read nothing new, made no progress, and wrote the same object again. */
export function extendLoop(
  claim: ReconcileClaim,
  object: KubeObject,
  { writes, status, isDeliberate }: Turn,
): { writeLoop?: WriteLoop; warning?: EventReport } {
  if (writes.length === 0 || isDeliberate) return {};
  const earlier = claim.recall<WriteLoop>('writeLoop');
  const causes = [...(earlier?.causes ?? []), ...writes.map(({ cause }) => cause)].slice(
    -REMEMBERED_CAUSES,
  );
  // Most writes begin no loop, so the digests wait for a second.
  if (!earlier) return { writeLoop: { count: 0, causes, inputs: '' } };
  const inputs = inputsOf(object, claim.reader.versionsRead, writes);
  const subjects = earlier.causes.map(subjectOf);
  const repeated = writes.find((write) => subjects.includes(subjectOf(write.cause)));
  const isOutside = claim.item.causes?.some((cause) => !earlier.causes.includes(cause));
  if (!repeated || isOutside || (earlier.inputs || inputs) !== inputs)
    return { writeLoop: { count: 0, causes, inputs } };
  const progress = progressAfter(earlier, status);
  if (progress) return { writeLoop: { count: 0, causes, inputs, progress } };
  return repeatLoop(claim, { ...earlier, causes, inputs, notBefore: undefined }, repeated);
}

function repeatLoop(
  claim: ReconcileClaim,
  loop: WriteLoop,
  repeated: NoticedWrite,
): ReturnType<typeof extendLoop> {
  // A timer is neither its own write nor news.
  const count = loop.count + Number(claim.item.causes !== undefined);
  if (count < FREE_REPEATS) return { writeLoop: { ...loop, count } };
  const notBefore = Date.now() + backoff(count - FREE_REPEATS + 1, FIRST_PAUSE_MS, MAX_PAUSE_MS);
  const message = `Every reconcile writes ${repeated.describe()}, with no change from outside and no progress in the status, so they are slowed down: make it give the same result for the same input, or return requeueAfterMs: 0 if it means to go on.`;
  return {
    writeLoop: { ...loop, count, notBefore },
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
