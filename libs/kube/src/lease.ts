import {
  isApiError,
  jitter,
  sleep,
  withDeadline,
  type KubeObject,
  type ObjectKey,
  type ObjectMeta,
} from '@stocktake/core';
import { externalResource } from '@stocktake/declarations';
import { KubeApi, targetOf } from './api.ts';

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
  /** Aborted when another holds the Lease, or it has long been out of reach. */
  signal: AbortSignal;
  /** Whether nobody else can have taken over. Exact even just after a pause, when no timer has fired yet. */
  isCurrent(): boolean;
  /** The Lease's resourceVersion. It goes back only when the cluster is restored from a backup, or replaced. */
  clusterVersion(): string;
  /** Tells this cluster from any other. */
  leaseUid: string;
  /** Numbers that the Lease carries from each leader to the next. They are stored with every renewal. */
  notes: Record<string, number>;
  /** Waits while a renewal is late, so that it goes ahead of other work. */
  makeWay(): Promise<void>;
}

export const DEFAULT_LEASE_SECONDS = 15;
const NOTES_ANNOTATION = 'stocktake.dev/cache-steps';
const STANDBY_POLL_MS = 800;
// In shares of the Lease's duration.
const RENEW_EVERY = 2 / 15;
const LATE_AFTER = 1 / 3;
const REQUEST_TIMEOUT = 1 / 2;
const CURRENT_FOR = 2 / 3;
const GIVE_UP_AFTER = 4;

/** Leases take six fraction digits, no more and no fewer. */
function microTime(): string {
  return new Date().toISOString().replace('Z', '000Z');
}

function notesOf(lease: Lease | undefined): Term['notes'] {
  const text = lease?.metadata.annotations?.[NOTES_ANNOTATION] ?? '';
  const pairs = [...text.matchAll(/([^,=]+)=(\d+)/g)];
  return Object.assign(
    Object.create(null) as Term['notes'],
    Object.fromEntries(pairs.map(([, name = '', value]) => [name, Number(value)])),
  );
}

/** Takes turns with other replicas at holding one Lease. */
export class LeaderElection {
  readonly #api: KubeApi;
  #lease?: Lease;
  /** By our own clock, so that clocks need not agree. */
  #leaseChangedAt = 0;
  #renewedAt = -Infinity;
  #needsReading = true;
  #notes: Term['notes'] = {};
  /** Why the last attempt to reach the Lease failed. */
  error: unknown;
  #lastAttemptAt = performance.now();
  /** Told of each other holder that is seen. */
  onRival?: (holder: string) => void;

  constructor(
    api: KubeApi,
    private readonly key: ObjectKey,
    private readonly identity: string,
    private readonly durationSeconds = DEFAULT_LEASE_SECONDS,
  ) {
    // A connection of its own is warm and idle, and a renewal has no time to wait out a 429.
    this.#api = new KubeApi(api.transport.apart(), (_target, call, send) =>
      // The deadline covers a credential plugin that hangs.
      withDeadline(
        send({ ...call, idleTimeoutMs: this.#share(REQUEST_TIMEOUT), isImpatient: true }),
        this.#share(GIVE_UP_AFTER / 2),
      ),
    );
  }

  /** Whether a restart would help. */
  get isStuck(): boolean {
    return performance.now() - this.#lastAttemptAt > Math.max(60_000, this.#share(GIVE_UP_AFTER));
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
    await this.#api.transport.close();
  }

  /** A late renewal that succeeds shows that nobody led meanwhile, so the term goes on. */
  async #serveTerm(lead: (term: Term) => Promise<void>, signal: AbortSignal): Promise<void> {
    const term = new AbortController();
    const isWithin = (share: number) => performance.now() - this.#renewedAt < this.#share(share);
    const leading = lead({
      signal: term.signal,
      isCurrent: () => this.#isOurs() && isWithin(CURRENT_FOR),
      clusterVersion: () => this.#lease?.metadata.resourceVersion ?? '',
      leaseUid: this.#lease?.metadata.uid ?? '',
      notes: (this.#notes = notesOf(this.#lease)),
      makeWay: async () => {
        while (!isWithin(LATE_AFTER) && this.error === undefined && !term.signal.aborted)
          await sleep(50);
      },
    });
    do {
      await sleep(
        Math.max(0, this.#lastAttemptAt + this.#share(RENEW_EVERY) - performance.now()),
        signal,
      );
      if (!signal.aborted) await this.#tryToHold();
    } while (!signal.aborted && this.#isOurs() && isWithin(GIVE_UP_AFTER));
    term.abort();
    await leading;
  }

  #share(ofDuration: number): number {
    return ofDuration * this.durationSeconds * 1000;
  }

  #isOurs(): boolean {
    return this.#lease?.spec.holderIdentity === this.identity;
  }

  async #tryToHold(): Promise<boolean> {
    const startedAt = (this.#lastAttemptAt = performance.now());
    const isRenewal = this.#isOurs() && !this.#needsReading;
    this.#needsReading = true;
    try {
      if (!isRenewal) this.#observe(await this.#api.get(Lease, this.key));
      const mayHold = this.#isOurs() || this.#isFree();
      if (mayHold) await this.#write(this.#claim());
      if (mayHold) this.#renewedAt = startedAt;
      this.error = undefined;
      this.#needsReading = false;
      return mayHold;
    } catch (error) {
      if (isRenewal && isApiError(error, 404, 409)) return this.#tryToHold();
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
    const { holderIdentity, leaseDurationSeconds = this.durationSeconds } = this.#lease?.spec ?? {};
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
      leaseDurationSeconds: this.durationSeconds,
      acquireTime: now,
      renewTime: now,
      leaseTransitions,
    };
  }

  async #write(spec: Lease['spec']): Promise<void> {
    const metadata: ObjectMeta = { ...(this.#lease?.metadata ?? this.key) };
    const notes = Object.entries(this.#notes).map((note) => note.join('='));
    // On taking over, the last leader's are the later ones.
    if (this.#isOurs() && notes.length > 0)
      metadata.annotations = { ...metadata.annotations, [NOTES_ANNOTATION]: notes.join() };
    const body = Lease.build({ metadata, spec });
    const target = targetOf(Lease, this.key);
    this.#observe(
      await (this.#lease
        ? this.#api.call<Lease>(target, { method: 'PUT', body })
        : this.#api.call<Lease>({ ...target, name: undefined }, { method: 'POST', body })),
    );
  }
}
