import {
  backoff,
  childAbortController,
  jitter,
  messageOf,
  sleep,
  unlessAborted,
} from '@stocktake/core';
import { storageKey, type Reader, type StartContext } from '@stocktake/declarations';
import { MirrorError, MirrorReader } from '@stocktake/mirror';
import { Pipeline, type Platform } from '@stocktake/pipeline';
import { metricRecorder } from '@stocktake/runtime';

const READY_POLL_MS = 200;

/** A reader that waits for the mirror, and reads it afresh each time. */
function patientReader({ mirror }: Pipeline, signal: AbortSignal): Reader {
  async function read<T>(ask: (reader: Reader) => Promise<T>): Promise<T> {
    for (; ; await sleep(READY_POLL_MS, signal)) {
      signal.throwIfAborted();
      try {
        return await ask(await MirrorReader.ofNow(mirror));
      } catch (error) {
        if (!(error instanceof MirrorError)) throw error;
      }
    }
  }
  return {
    get: (from, key) => read((reader) => reader.get(from, key)),
    find: (from, index, value) => read((reader) => reader.find(from, index, value)),
    list: (from) => read((reader) => reader.list(from)),
  };
}

/** Runs a controller's `start` for as long as this process leads. */
export async function listenOutside(
  { log: root, registry }: Platform,
  pipeline: Pipeline,
  leading: AbortSignal,
): Promise<void> {
  const { controller, runs } = pipeline;
  if (!controller.start) return;
  const log = root.child({ controller: controller.name });
  for (let failures = 1; !leading.aborted; failures++) {
    const attempt = childAbortController(leading);
    const { signal } = attempt;
    const enqueue: StartContext['enqueue'] = async (...keys) => {
      const items = keys.map((key) => ({
        key: storageKey(controller.for.resource, 'metadata' in key ? key.metadata : key),
        trigger: 'outside event',
        changedAt: Date.now(),
      }));
      if (!signal.aborted) await runs.add(items);
    };
    try {
      const context = {
        ...patientReader(pipeline, signal),
        enqueue,
        signal,
        log,
        record: metricRecorder(registry),
      };
      return await unlessAborted(Promise.resolve(controller.start(context)), signal);
    } catch (error) {
      attempt.abort();
      if (!leading.aborted) log.warn({ error: messageOf(error) }, 'start failed: retrying');
      await sleep(jitter(backoff(failures, 500, 30_000)), leading);
    }
  }
}
