import {
  backoff,
  childAbortController,
  formatKey,
  isApiError,
  jitter,
  sleep,
  type KubeObject,
} from '@stocktake/core';
import type { ListOptions, Resource, WatchEvent } from '@stocktake/declarations';
import type { KubeApi } from './api.ts';
import { listPages } from './list.ts';
import { watchOnce } from './watch.ts';

/** Where a reflector delivers. It moves on only when a call resolves, and gives up if one rejects. */
export interface ReflectorSink<T> {
  /** Live changes. They keep coming during a relist. */
  changed(events: WatchEvent<T>[]): Promise<void>;
  /** A list has begun, and shows the kind as of this version. */
  listing?(resourceVersion: string): Promise<void>;
  /** A page of a list, less what a live change has overtaken. */
  listed(objects: T[]): Promise<void>;
  /** The list is complete: drop every key that `exists` denies at the moment it is asked. */
  synced(exists: (key: string) => boolean): Promise<void>;
  /** The sink equals the kind as of the last version that it was given. */
  whole?(): Promise<void>;
  /** Nothing has changed up to this version. */
  advanced?(resourceVersion: string): Promise<void>;
  /** The API server has accepted a watch from where an earlier one ended, so no list comes. */
  resumed?(): Promise<void>;
  /** It accepted that watch and then found the position too old after all, or refused it at once. */
  expired?(): Promise<void>;
  /** The API server does not serve the kind. `synced` follows once it does. */
  missing(): Promise<void>;
  /** Whether a kind that RBAC refuses counts as missing too. */
  readonly mayBeForbidden?: boolean;
  /** The latest trouble with the API server, or `undefined` when it answers again. */
  troubled(error: unknown): void;
}

const FIRST_RETRY_MS = 200;
const MAX_RETRY_MS = 5000;
const MIN_WATCH_MS = 1000;

class SinkError extends Error {}

function needsRelist(error: unknown): boolean {
  return (
    isApiError(error, 404, 410) ||
    (isApiError(error, 504) && error.message.includes('Too large resource version'))
  );
}

/** Keeps a sink equal to one kind in the cluster, through every failure of the API server. */
export class Reflector<T extends KubeObject> {
  #listFailures = 0;
  #isMissing = false;
  /** Until the watch that resumed has brought something, or has run its time. */
  #isResuming = false;
  /** Keys changed since the list in progress began. */
  #overtaken?: Set<string>;

  constructor(
    private readonly api: KubeApi,
    private readonly resource: Resource<T, KubeObject>,
    private readonly options: ListOptions,
    private readonly sink: ReflectorSink<T>,
  ) {}

  /** Resolves when aborted. Rejects only with the sink's own error. Give `resumeAt` if the sink is whole as of that version. */
  async run(signal: AbortSignal, resumeAt?: string): Promise<void> {
    for (let from = resumeAt; !signal.aborted; from = undefined) {
      const attempt = childAbortController(signal);
      this.#isResuming = from !== undefined;
      const following = from
        ? this.#follow(from, attempt.signal, true)
        : this.#listAndWatch(attempt.signal);
      const failure = await following.catch((error: unknown) => error);
      attempt.abort();
      if (signal.aborted) return;
      if (failure instanceof SinkError) throw failure.cause;
      if (from && this.#isResuming) await this.sink.expired?.();
      await this.#noteFailure(failure);
      await sleep(jitter(backoff(++this.#listFailures, FIRST_RETRY_MS, MAX_RETRY_MS)), signal);
    }
  }

  async #noteFailure(error: unknown): Promise<void> {
    const isMissing =
      isApiError(error, 404) || (isApiError(error, 403) && this.sink.mayBeForbidden);
    if (isMissing && this.#isMissing) return this.sink.troubled(undefined);
    this.sink.troubled(needsRelist(error) ? undefined : error);
    if (!isMissing) return;
    this.#isMissing = true;
    await this.sink.missing();
  }

  /** The watch starts with the first page, so that no change waits for a long list. */
  #listAndWatch(signal: AbortSignal): Promise<never> {
    return new Promise((_resolve, reject) => {
      this.#list(signal, (from) => void this.#follow(from, signal).catch(reject)).catch(reject);
    });
  }

  async #list(signal: AbortSignal, startWatch: (from: string) => void): Promise<void> {
    const listed = new Set<string>();
    const overtaken = (this.#overtaken = new Set<string>());
    let isFirstPage = true;
    for await (const { items, resourceVersion } of listPages(this.api, this.resource, {
      ...this.options,
      signal,
    })) {
      signal.throwIfAborted();
      if (isFirstPage) {
        await deliver(this.sink.listing?.(resourceVersion));
        startWatch(resourceVersion);
      }
      isFirstPage = this.#isMissing = false;
      for (const item of items) listed.add(formatKey(item.metadata));
      await deliver(
        this.sink.listed(items.filter((item) => !overtaken.has(formatKey(item.metadata)))),
      );
    }
    signal.throwIfAborted();
    await deliver(
      this.sink.synced((key) => signal.aborted || listed.has(key) || overtaken.has(key)),
    );
    if (this.#overtaken === overtaken) this.#overtaken = undefined;
    if (!signal.aborted) await deliver(this.sink.whole?.());
  }

  /** Watches from `position` until only a relist can go on. */
  async #follow(position: string, signal: AbortSignal, isResuming = false): Promise<never> {
    for (let failures = 0; ;) {
      const startedAt = performance.now();
      try {
        for await (const { events, resourceVersion } of watchOnce(
          this.api,
          this.resource,
          position,
          { ...this.options, signal },
        )) {
          signal.throwIfAborted();
          await this.#deliverChanges(
            events,
            resourceVersion === position ? undefined : resourceVersion,
          );
          this.#isResuming &&= resourceVersion === position;
          position = resourceVersion;
          await deliver(isResuming ? this.sink.resumed?.() : undefined);
          isResuming = false;
        }
        this.#isResuming = false;
      } catch (error) {
        if (signal.aborted || error instanceof SinkError || needsRelist(error)) throw error;
        if (this.sink.mayBeForbidden && isApiError(error, 403)) throw error;
        this.sink.troubled(error);
      }
      if (performance.now() - startedAt > MIN_WATCH_MS) failures = this.#listFailures = 0;
      else await sleep(jitter(backoff(++failures, FIRST_RETRY_MS, MAX_RETRY_MS)), signal);
    }
  }

  async #deliverChanges(events: WatchEvent<T>[], movedTo: string | undefined): Promise<void> {
    this.sink.troubled(undefined);
    if (events.length === 0) return deliver(movedTo ? this.sink.advanced?.(movedTo) : undefined);
    for (const { object } of events) this.#overtaken?.add(formatKey(object.metadata));
    await deliver(this.sink.changed(events));
  }
}

async function deliver(delivery: Promise<void> | undefined): Promise<void> {
  await delivery?.catch((cause: unknown) => {
    throw new SinkError('the sink failed', { cause });
  });
}
