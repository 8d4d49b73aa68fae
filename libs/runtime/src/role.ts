/** A running part of Stocktake. One process hosts one role, or all of them. */
export interface Role {
  name: string;
  /** Why it cannot do its work now; `undefined` when it can. Serves `/readyz`. */
  notReady(): string | undefined;
  /** Why a restart would help; `undefined` when it would not. Serves `/healthz`. */
  notAlive?(): string | undefined;
  /** Finishes the work in hand and lets go of everything. */
  stop(): Promise<void>;
}
