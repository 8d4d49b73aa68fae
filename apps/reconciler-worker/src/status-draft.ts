import type { PendingStatus } from '@stocktake/cache';
import { digest, jsonEqual, type KubeObject } from '@stocktake/core';
import type { Controller } from '@stocktake/declarations';
import {
  applyChange,
  followedBy,
  withoutTheirs,
  type Status,
  type StatusChange,
} from '@stocktake/planner';

/** The status as one reconcile leaves it: what waited when it began, and all that it has added. */
export class StatusDraft {
  status?: Status;
  /** What this reconcile itself has said. */
  own?: StatusChange;
  /** Whether the status-writer has something to do. A change that already waited is handed on again, as its job may be lost. */
  #isDue: boolean;

  constructor(
    private readonly controller: Controller,
    stored: KubeObject,
    private readonly waiting: StatusChange | undefined,
  ) {
    this.status = applyChange(controller, stored, waiting);
    this.#isDue = waiting !== undefined;
  }

  /** Gives what the status-writer needs, unless the cluster has it all. */
  add(
    stored: KubeObject,
    added: StatusChange | undefined,
  ): Pick<PendingStatus, 'change' | 'expected'> | undefined {
    this.own = followedBy(this.own, withoutTheirs(this.controller, stored, added));
    const change = followedBy(this.waiting, this.own);
    if (!change) return undefined;
    const status = applyChange(this.controller, stored, change);
    this.#isDue ||= !jsonEqual(status, this.status ?? {});
    this.status = status;
    return this.#isDue ? { change, expected: digest(status ?? {}) } : undefined;
  }

  /** The cluster now has this status. */
  settle(status: Status | undefined): void {
    if (status === this.status) this.#isDue = false;
  }
}
