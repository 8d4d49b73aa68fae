import {
  isPendingFor,
  writeThroughOf,
  type PendingStatus,
  type Settlement,
  type StatusClaim,
} from '@stocktake/cache';
import {
  digest,
  isApiError,
  jsonEqual,
  parseKey,
  type ApiError,
  type KubeObject,
} from '@stocktake/core';
import { describePruning } from '@stocktake/declarations';
import { targetOf, versionGuard, type KubeApi } from '@stocktake/kube';
import {
  eventTaskOf,
  keyAttributes,
  tracedApi,
  type EventTask,
  type Pipeline,
} from '@stocktake/pipeline';
import { applyChange, fieldManagerOf, projectorFor, statusOf } from '@stocktake/planner';
import { endAfter, startSpan, traceLogFields, type Logger } from '@stocktake/runtime';

export interface WrittenStatus {
  outcome: 'written' | 'unchanged' | 'outdated';
  settlement: Pick<Settlement, 'settledAt' | 'write'>;
  /** Whether others have changed the status behind the reconcile's back: before this write, or in a later version. */
  hasNews: (later?: KubeObject) => boolean;
}

/** The status stays pending and is retried, since a policy or a CRD can be mended. */
export class RefusedStatusError extends Error {
  readonly warning: EventTask;

  constructor(object: KubeObject, cause: string) {
    super(`cannot write the status: ${cause}: bring the CRD and the controller into step`);
    const report = { type: 'Warning', reason: 'StatusRefused', message: this.message } as const;
    this.warning = { ...eventTaskOf(object, report), mayBeRecorded: true };
  }
}

const MAX_CONFLICTS = 5;
const OUTDATED: WrittenStatus = {
  outcome: 'outdated',
  settlement: { settledAt: '' },
  hasNews: () => false,
};

/** Some ten seconds of retries. */
const FAILURES_BEFORE_A_WEBHOOK_IS_DOWN = 10;

/** Tells whether an error is about this one object. Any other, such as RBAC's or an outage, is about them all. */
function mayBeRefusal(error: unknown, failures = 0): error is ApiError {
  if (isApiError(error, 403)) return /denied (the )?request/.test(error.message);
  if (!isApiError(error, 500)) return isApiError(error, 400, 404, 409, 413, 422);
  if (error.message.includes('failed calling webhook'))
    return failures >= FAILURES_BEFORE_A_WEBHOOK_IS_DOWN;
  return /too large|larger than max/.test(error.message);
}

/** Writes the latest status of one controller's objects. */
export class StatusWrites {
  constructor(
    private readonly pipeline: Pipeline,
    private readonly api: KubeApi,
    private readonly log: Logger,
    private readonly converged: (changedAt: number | undefined) => void,
  ) {}

  async write(claim: StatusClaim): Promise<WrittenStatus | undefined> {
    const {
      pending,
      item: { key, trigger },
    } = claim;
    if (!pending) return undefined;
    const attributes = {
      ...keyAttributes(this.pipeline.controller, key),
      'stocktake.trigger': trigger,
    };
    const span = startSpan('status write', pending.traceparent, { attributes });
    return endAfter(span, async () => {
      const written = await this.#writeThroughConflicts(tracedApi(this.api, span), claim, pending);
      const { outcome } = written;
      if (outcome !== 'outdated') this.converged(pending.changedAt);
      span.setAttribute('stocktake.outcome', outcome);
      this.log.debug({ key, outcome, ...traceLogFields(span) }, 'status');
      return written;
    });
  }

  async #writeThroughConflicts(
    api: KubeApi,
    claim: StatusClaim,
    pending: PendingStatus,
  ): Promise<WrittenStatus> {
    const source = this.pipeline.controller.for;
    const readLive = async () => {
      const found = await api.get(source.resource, parseKey(claim.item.key));
      // Asked after the object, so that a writer who was paused cannot put an old status over a new.
      return (await claim.isHeld()) ? found : undefined;
    };
    // A `keep` may hide a part of the status. And absent from the cache is not deleted: a new leader may be filling it.
    let live = (!source.keep && claim.cached) || (await readLive());
    for (let conflicts = 0; live && isPendingFor(live, pending, claim.isInDoubt); conflicts++) {
      try {
        return await this.#writeOnce(api, pending, live);
      } catch (error) {
        if (!mayBeRefusal(error, claim.item.failures) || conflicts >= MAX_CONFLICTS) throw error;
        const refusedAt = live.metadata.resourceVersion;
        live = await readLive();
        if (live && live.metadata.resourceVersion === refusedAt)
          throw new RefusedStatusError(
            live,
            error.code === 404 ? 'the CRD has no status subresource' : error.message,
          );
      }
    }
    return OUTDATED;
  }

  async #writeOnce(api: KubeApi, pending: PendingStatus, live: KubeObject): Promise<WrittenStatus> {
    const { controller } = this.pipeline;
    const { resource } = controller.for;
    const status = applyChange(controller, live, pending.change);
    const isUnchanged = jsonEqual(statusOf(live) ?? {}, status ?? {});
    const stored = isUnchanged
      ? live
      : await api.patch(
          { ...targetOf(resource, live.metadata), subresource: 'status' },
          'json',
          [versionGuard(live), { op: 'add', path: '/status', value: status }],
          { fieldManager: fieldManagerOf(controller) },
        );
    const pruning = !isUnchanged && describePruning(resource, status, statusOf(stored));
    if (pruning) throw new RefusedStatusError(live, pruning);
    const project = projectorFor(controller, controller.for);
    const kept = project(stored);
    const { resourceVersion, change, expected } = pending;
    const seen = live.metadata.resourceVersion !== resourceVersion && project(live)?.object;
    const isSurprise = seen && digest(applyChange(controller, seen, change) ?? {}) !== expected;
    return {
      outcome: isUnchanged ? 'unchanged' : 'written',
      settlement: {
        settledAt: stored.metadata.resourceVersion,
        write: isUnchanged ? undefined : writeThroughOf(resource, stored, kept),
      },
      hasNews: (later) =>
        isSurprise || (!!later && !jsonEqual(statusOf(later), statusOf(kept?.object ?? stored))),
    };
  }
}
