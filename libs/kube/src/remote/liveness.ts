import { finished, type Readable } from 'node:stream';
import { explain, isApiError, sleep, withDeadline } from '@stocktake/core';
import type { Transport } from '../transport.ts';

/** A request that waits for its answer, or for the rest of it. */
export interface Waiter {
  /** Aborted once it waits no longer. */
  signal: AbortSignal;
  /** The cluster has gone quiet, so the answer may be long in coming. */
  onQuiet(): void;
  /** The cluster does not answer at all. */
  onDown(error: Error): void;
}

const QUIET_MS = 300;
const PROBE_DEADLINE_MS = 5000;
const PROBE_EVERY_MS = 1000;

/**
 * Tells a cluster that hangs from one that is only slow with some request. When requests wait and no
 * answer comes, it asks for `/readyz`. If that goes unanswered too, they all fail until it is answered.
 */
export class Liveness {
  readonly #waiters = new Set<Waiter>();
  readonly #closed = new AbortController();
  #quietTimer?: NodeJS.Timeout;
  #isQuiet = false;
  #isProbing = false;
  #failure?: Error;

  /** @param name The cluster, for an error. */
  constructor(
    private readonly transport: Transport,
    private readonly name: string,
    private readonly onRecovered: () => void,
  ) {}

  async follow<Body extends Readable>(waiter: Waiter, send: () => Promise<Body>): Promise<Body> {
    if (this.#failure) throw this.#failure;
    this.#waiters.add(waiter);
    if (this.#isQuiet) waiter.onQuiet();
    this.#quietTimer ??= setTimeout(() => this.#suspect(), QUIET_MS);
    try {
      const body = await send();
      this.#heard();
      finished(body, { signal: waiter.signal }, () => this.#waiters.delete(waiter));
      return body;
    } catch (error) {
      this.#waiters.delete(waiter);
      if (isApiError(error)) this.#heard();
      else void this.#probe();
      throw error;
    }
  }

  close(): void {
    this.#closed.abort();
    clearTimeout(this.#quietTimer);
  }

  #heard(): void {
    this.#isQuiet = false;
    clearTimeout(this.#quietTimer);
    this.#quietTimer = setTimeout(() => this.#suspect(), QUIET_MS);
  }

  #suspect(): void {
    this.#quietTimer = undefined;
    if (this.#waiters.size === 0) return;
    this.#isQuiet = true;
    for (const waiter of this.#waiters) waiter.onQuiet();
    void this.#probe();
  }

  async #probe(): Promise<void> {
    if (this.#isProbing) return;
    this.#isProbing = true;
    const { signal } = this.#closed;
    for (let silence = await this.#ask(); silence && !signal.aborted; silence = await this.#ask()) {
      this.#failure = new Error(`${this.name} cannot be reached: ${silence}`);
      for (const waiter of this.#waiters) waiter.onDown(this.#failure);
      await sleep(PROBE_EVERY_MS, signal);
    }
    this.#isProbing = false;
    if (signal.aborted) return;
    if (this.#failure) this.onRecovered();
    this.#failure = undefined;
    this.#heard();
  }

  /** Gives why no answer came. A refusal is an answer. */
  async #ask(): Promise<string | undefined> {
    const request = new AbortController();
    const asked = this.transport
      .open({ method: 'GET', path: '/readyz', isImpatient: true, signal: request.signal })
      .then((body) => body.dump());
    try {
      await withDeadline(asked, PROBE_DEADLINE_MS);
      return undefined;
    } catch (error) {
      request.abort();
      return isApiError(error) ? undefined : explain(error);
    }
  }
}
