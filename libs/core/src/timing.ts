import { setTimeout as delay } from 'node:timers/promises';

/** Waits, and returns early and quietly when the signal aborts. */
export async function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  await delay(ms, undefined, { signal }).catch(() => undefined);
}

/** Doubles from `firstMs` with each failure, the first being number 1. */
export function backoff(failures: number, firstMs: number, maxMs: number): number {
  return Math.min(maxMs, firstMs * 2 ** (failures - 1));
}

/** Between half of the time and all of it, so that replicas do not act in step. */
export function jitter(ms: number): number {
  return ms * (0.5 + Math.random() / 2);
}

/** Stops waiting for work that cannot be cancelled. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const onAbort = () => reject(signal.reason as Error);
    if (signal.aborted) onAbort();
    signal.addEventListener('abort', onAbort);
    work.finally(() => signal.removeEventListener('abort', onAbort)).then(resolve, reject);
  });
}

export function withDeadline<T>(work: Promise<T>, ms: number): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`no answer within ${ms / 1000} s`)), ms);
    work.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}

/** A controller that also aborts with its parent. Abort it when done, which detaches it. */
export function childAbortController(parent: AbortSignal | undefined): AbortController {
  // AbortSignal.any keeps every child alive for as long as the parent on Node 20.
  const child = new AbortController();
  if (parent?.aborted) child.abort(parent.reason);
  const follow = () => child.abort(parent?.reason);
  parent?.addEventListener('abort', follow);
  child.signal.addEventListener('abort', () => parent?.removeEventListener('abort', follow));
  return child;
}

const SLICE_MS = 50;
let sliceStartedAt: number | undefined;

/** Holds new work back once this turn of the event loop has run long, so that timers fire on time. */
export async function makeWayForTimers(): Promise<void> {
  while (sliceStartedAt !== undefined && performance.now() - sliceStartedAt > SLICE_MS)
    await delay(0);
  if (sliceStartedAt !== undefined) return;
  sliceStartedAt = performance.now();
  setImmediate(() => (sliceStartedAt = undefined));
}

/** Makes one call of `send` for all calls made before `defer` fires. Replies are in the calls' order. */
export function batched<Call, Reply>(
  defer: (flush: () => void) => unknown,
  send: (calls: Call[]) => Promise<Reply[]>,
): (call: Call) => Promise<Reply> {
  const calls: Call[] = [];
  let replies: Promise<Reply[]>;
  const flush = () => send(calls.splice(0));
  return (call) => {
    const at = calls.push(call) - 1;
    if (at === 0) replies = new Promise<void>((resolve) => defer(resolve)).then(flush);
    return replies.then((all) => all[at] as Reply);
  };
}
