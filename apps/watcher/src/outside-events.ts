import {
  backoff,
  childAbortController,
  jitter,
  errorFields,
  sleep,
  unlessAborted,
} from '@stocktake/core';
import { storageKey, type StartContext } from '@stocktake/declarations';
import { accessTo, createClient, type Term } from '@stocktake/kube';
import type { Pipeline, Platform } from '@stocktake/pipeline';
import { fieldManagerOf, readerForController } from '@stocktake/planner';
import { metricRecorder } from '@stocktake/runtime';
import { patientReader } from './patient-reader.ts';

const TERM_POLL_MS = 250;

/** Runs a controller's `start` while it is certain that this process leads. */
export async function listenOutside(
  platform: Platform,
  pipeline: Pipeline,
  term: Term,
): Promise<void> {
  if (!pipeline.controller.start) return;
  for (; !term.signal.aborted; await sleep(TERM_POLL_MS, term.signal)) {
    if (!term.isCurrent()) continue;
    const spell = childAbortController(term.signal);
    const listening = keepStarted(platform, pipeline, spell.signal);
    while (!term.signal.aborted && term.isCurrent()) await sleep(TERM_POLL_MS, term.signal);
    spell.abort();
    await listening;
  }
}

async function keepStarted(
  { api, log: root, registry }: Platform,
  pipeline: Pipeline,
  leading: AbortSignal,
): Promise<void> {
  const { controller, runs } = pipeline;
  const log = root.child({ controller: controller.name });
  for (let failures = 1; !leading.aborted; failures++) {
    const attempt = childAbortController(leading);
    const { signal } = attempt;
    const enqueue: StartContext['enqueue'] = async (...keys) => {
      const items = keys.map((key) => ({
        key: storageKey(controller.for.resource, 'metadata' in key ? key.metadata : key),
        lane: 'live' as const,
        trigger: 'outside event',
        changedAt: Date.now(),
      }));
      if (!signal.aborted) await runs.enqueue(items);
    };
    try {
      const reader = patientReader(pipeline, signal);
      const context = {
        ...reader,
        ...readerForController(reader),
        ...accessTo(api, createClient(api, fieldManagerOf(controller))),
        enqueue,
        signal,
        log,
        record: metricRecorder(registry),
      };
      return await unlessAborted(Promise.resolve(controller.start?.(context)), signal);
    } catch (error) {
      attempt.abort();
      if (!leading.aborted) log.warn(errorFields(error), 'start failed: retrying');
      await sleep(jitter(backoff(failures, 500, 30_000)), leading);
    }
  }
}
