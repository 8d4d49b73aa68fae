import type { ReconcileClaim } from '@stocktake/cache';
import type { KubeObject } from '@stocktake/core';
import type { RecordMetric } from '@stocktake/declarations';
import type { KubeApi, RemotePool } from '@stocktake/kube';
import type { Pipeline } from '@stocktake/pipeline';
import type { Logger, Span } from '@stocktake/runtime';
import type { SecretDigests } from './secret-digests.ts';

/** What one reconcile has to work with. */
export interface ReconcileSetting {
  pipeline: Pipeline;
  /** Traced, and cancelled by `signal`. */
  api: KubeApi;
  /** Neither traced nor cancelled, for work that outlasts the reconcile. */
  detachedApi: KubeApi;
  claim: ReconcileClaim;
  /** As the cache has it. */
  object: KubeObject;
  span: Span;
  log: Logger;
  digests: SecretDigests;
  /** Absent for a controller that declares no `clusters`. */
  remotes?: RemotePool;
  /** Stops counting the reconcile against the worker's concurrency. */
  giveUpPlace: () => void;
  record: RecordMetric;
  /** Aborted when the reconcile times out or loses its lock. */
  signal: AbortSignal;
}
