import { isApiError, jsonEqual, parseKey, type ApiError, type KubeObject } from '@stocktake/core';
import { targetOf, versionGuard, type KubeApi } from '@stocktake/kube';
import { readPendingStatus, showWrite, type TakenStatus } from '@stocktake/cache';
import { keyAttributes, tracedApi, type Pipeline } from '@stocktake/pipeline';
import { fieldManagerOf, projectorFor, statusOf } from '@stocktake/planner';
import type { WorkItem } from '@stocktake/queue';
import { endAfter, startSpan, traceLogFields, type Logger, type Span } from '@stocktake/runtime';

type Verdict = 'written' | 'unchanged' | 'outdated';

const MAX_CONFLICTS = 5;

/** Writes the latest status of one controller's objects. */
export class StatusWrites {
  constructor(
    private readonly pipeline: Pipeline,
    private readonly api: KubeApi,
    private readonly log: Logger,
    private readonly converged: (changedAt: number | undefined) => void,
  ) {}

  async write({ key, trigger }: WorkItem): Promise<void> {
    const pending = await readPendingStatus(this.pipeline.cache, key);
    if (!pending) return;
    const attributes = {
      ...keyAttributes(this.pipeline.controller, key),
      'stocktake.trigger': trigger,
    };
    const span = startSpan('status write', pending.traceparent, { attributes });
    await endAfter(span, async () => {
      const outcome = await this.#writeThroughConflicts(key, pending, span);
      span.setAttribute('stocktake.outcome', outcome);
      this.log.debug({ key, outcome, ...traceLogFields(span) }, 'status');
    });
  }

  async #writeThroughConflicts(key: string, first: TakenStatus, span: Span): Promise<Verdict> {
    const api = tracedApi(this.api, span);
    let pending = first;
    // Absent from the cache is not deleted: a new leader may be filling it.
    let live =
      first.cached ?? (await api.get(this.pipeline.controller.for.resource, parseKey(key)));
    for (let conflicts = 0; ; conflicts++) {
      try {
        return await this.#writeOnce(api, key, pending, live);
      } catch (error) {
        if (!live || !isApiError(error, 400, 404, 409, 422) || conflicts >= MAX_CONFLICTS)
          throw error;
        const refusedAt = live.metadata.resourceVersion;
        live = await api.get(this.pipeline.controller.for.resource, live.metadata);
        if (live && live.metadata.resourceVersion === refusedAt) return this.#refuse(live, error);
        // Read after the object, so that a writer who was paused cannot put an old status over a new.
        const latest = await readPendingStatus(this.pipeline.cache, key);
        if (!latest) return 'outdated';
        pending = latest;
      }
    }
  }

  async #writeOnce(
    api: KubeApi,
    key: string,
    pending: TakenStatus,
    live: KubeObject | undefined,
  ): Promise<Verdict> {
    const { controller, cache, runs } = this.pipeline;
    // One from an older generation is still written: it may hold the only record of something made outside.
    if (live?.metadata.uid !== pending.uid) {
      await pending.settle();
      return 'outdated';
    }
    const isUnchanged = jsonEqual(statusOf(live), pending.status);
    const stored = isUnchanged
      ? live
      : await api.patch(
          { ...targetOf(controller.for.resource, live.metadata), subresource: 'status' },
          'json',
          [versionGuard(live), { op: 'add', path: '/status', value: pending.status }],
          { fieldManager: fieldManagerOf(controller) },
        );
    if (!isUnchanged) await showWrite(cache, controller.for, stored, 'quiet');
    const cached = await pending.settle();
    this.converged(pending.changedAt);
    // The watcher takes a change of status for our own while one is pending, and wakes nobody.
    const kept = isUnchanged ? stored : projectorFor(controller, controller.for)(stored)?.object;
    if (cached && !jsonEqual(statusOf(cached), statusOf(kept ?? stored))) {
      await runs.add([{ key, trigger: 'status modified' }]);
    }
    return isUnchanged ? 'unchanged' : 'written';
  }

  /** The status stays pending and its job is retried, since a policy or a CRD can be mended. */
  async #refuse(object: KubeObject, error: ApiError): Promise<never> {
    const cause = error.code === 404 ? 'the CRD has no status subresource' : error.message;
    const message = `cannot write the status: ${cause}: bring the CRD and the controller into step`;
    await this.pipeline.events.add(
      object,
      [{ type: 'Warning', reason: 'StatusRefused', message }],
      { mayBeRecorded: true },
    );
    throw new Error(`a status was refused: ${cause}`);
  }
}
