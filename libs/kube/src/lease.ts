import { isApiError, jitter, sleep, type KubeObject, type ObjectKey } from '@stocktake/core';
import { externalResource } from '@stocktake/declarations';
import { targetOf, type KubeApi } from './api.ts';

export interface Lease extends KubeObject {
  spec: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

export const Lease = externalResource<Lease>({
  group: 'coordination.k8s.io',
  version: 'v1',
  kind: 'Lease',
});

export interface Term {
  /** Aborted when leadership ends. */
  signal: AbortSignal;
  /** Exact even just after a pause, when no timer has fired yet. */
  isCurrent(): boolean;
}

const LEASE_SECONDS = 15;
const RENEW_DEADLINE_MS = 10_000;
const RENEW_EVERY_MS = 2000;
const STANDBY_POLL_MS = 800;
const REQUEST_TIMEOUT_MS = 3000;

/** Leases take six fraction digits, no more and no fewer. */
function microTime(): string {
  return new Date().toISOString().replace('Z', '000Z');
}

/** Takes turns with other replicas at holding one Lease. */
export class LeaderElection {
  readonly #api: KubeApi;
  #lease?: Lease;
  /** By our own clock, so that clocks need not agree. */
  #leaseChangedAt = 0;
  #renewedAt = -Infinity;
  /** Why the last attempt to reach the Lease failed. */
  error: unknown;
  lastAttemptAt = performance.now();
  /** Told of each other holder that is seen. */
  onRival?: (holder: string) => void;

  constructor(
    api: KubeApi,
    private readonly key: ObjectKey,
    private readonly identity: string,
  ) {
    this.#api = api.through((_target, call, send) =>
      send({ ...call, idleTimeoutMs: REQUEST_TIMEOUT_MS }),
    );
  }

  /** Whether the Lease has been read at least once. */
  get hasStarted(): boolean {
    return this.#lease !== undefined;
  }

  /** Calls `lead` for each term won. On abort, waits for it to return and then frees the Lease. */
  async run(lead: (term: Term) => Promise<void>, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      if (await this.#tryToHold()) await this.#serveTerm(lead, signal);
      else await sleep(jitter(STANDBY_POLL_MS), signal);
    }
    if (this.#isOurs())
      await this.#write({ ...this.#lease?.spec, holderIdentity: '' }).catch(() => undefined);
  }

  async #serveTerm(lead: (term: Term) => Promise<void>, signal: AbortSignal): Promise<void> {
    const term = new AbortController();
    const isCurrent = () =>
      this.#isOurs() && performance.now() - this.#renewedAt < RENEW_DEADLINE_MS;
    const watchdog = setInterval(() => isCurrent() || term.abort(), 500);
    const leading = lead({ signal: term.signal, isCurrent });
    while (!signal.aborted && !term.signal.aborted) {
      await sleep(RENEW_EVERY_MS, signal);
      if (!signal.aborted) await this.#tryToHold();
    }
    clearInterval(watchdog);
    term.abort();
    await leading;
  }

  #isOurs(): boolean {
    return this.#lease?.spec.holderIdentity === this.identity;
  }

  async #tryToHold(): Promise<boolean> {
    const startedAt = (this.lastAttemptAt = performance.now());
    const isRenewal =
      this.#isOurs() &&
      this.error === undefined &&
      this.#renewedAt > startedAt - 2 * RENEW_EVERY_MS;
    try {
      if (!isRenewal) this.#observe(await this.#api.get(Lease, this.key));
      const mayHold = this.#isOurs() || this.#isFree();
      if (mayHold) await this.#write(this.#claim());
      if (mayHold) this.#renewedAt = startedAt;
      this.error = undefined;
      return mayHold;
    } catch (error) {
      // Losing a race for the Lease is no fault.
      this.error = isApiError(error, 409) ? undefined : error;
      return false;
    }
  }

  #observe(lease: Lease | undefined): void {
    if (lease?.metadata.resourceVersion !== this.#lease?.metadata.resourceVersion)
      this.#leaseChangedAt = performance.now();
    const holder = lease?.spec.holderIdentity;
    if (holder && holder !== this.identity && holder !== this.#lease?.spec.holderIdentity)
      this.onRival?.(holder);
    this.#lease = lease;
  }

  #isFree(): boolean {
    const { holderIdentity, leaseDurationSeconds = LEASE_SECONDS } = this.#lease?.spec ?? {};
    return (
      !holderIdentity || performance.now() - this.#leaseChangedAt > leaseDurationSeconds * 1000
    );
  }

  #claim(): Lease['spec'] {
    const now = microTime();
    if (this.#isOurs()) return { ...this.#lease?.spec, renewTime: now };
    const leaseTransitions = this.#lease ? (this.#lease.spec.leaseTransitions ?? 0) + 1 : 0;
    return {
      holderIdentity: this.identity,
      leaseDurationSeconds: LEASE_SECONDS,
      acquireTime: now,
      renewTime: now,
      leaseTransitions,
    };
  }

  async #write(spec: Lease['spec']): Promise<void> {
    const body = Lease.build({ metadata: this.#lease?.metadata ?? this.key, spec });
    const target = targetOf(Lease, this.key);
    this.#observe(
      await (this.#lease
        ? this.#api.call<Lease>(target, { method: 'PUT', body })
        : this.#api.call<Lease>({ ...target, name: undefined }, { method: 'POST', body })),
    );
  }
}
