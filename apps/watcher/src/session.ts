import { jitter, sleep } from '@stocktake/core';
import { Reflector, type Term } from '@stocktake/kube';
import { CacheWriter } from '@stocktake/cache';
import type { Pipeline, Platform } from '@stocktake/pipeline';
import { sourcesOf, watchedNamespaces, watchSelectorOf } from '@stocktake/planner';
import type { Logger } from '@stocktake/runtime';
import { Dispatcher } from './dispatcher.ts';
import { KindSink } from './kind-sink.ts';
import type { WatcherMetrics } from './metrics.ts';
import { adoptVersion1, sweepVersion1 } from './upgrade.ts';

export interface WatchSettings extends Platform {
  /** Empty for all. */
  namespaces: readonly string[];
  metrics: WatcherMetrics;
  /** Names the code that decides what is cached. Without it, every start lists. */
  codeVersion?: string;
}

const HEARTBEAT_MS = 1000;
const RESYNC_MS = 10 * 3600_000;

/** Fills one controller's cache and keeps it current, until anything goes wrong with Redis. */
export class CacheSession {
  isSynced = false;
  /** Whether Redis has taken the whole cache and its backlog. */
  hasFitted = false;
  readonly #writer: CacheWriter;
  readonly #dispatcher: Dispatcher;
  readonly #sinks: KindSink[];

  constructor(
    private readonly settings: WatchSettings,
    private readonly pipeline: Pipeline,
    private readonly log: Logger,
    private readonly term: Term,
  ) {
    const { controller } = pipeline;
    const writer = (this.#writer = new CacheWriter(pipeline.cache, (step) => {
      term.notes[controller.name] = Math.max(step, term.notes[controller.name] ?? 0);
    }));
    const dispatcher = (this.#dispatcher = new Dispatcher(pipeline, writer, settings.metrics, log));
    const host = {
      controller,
      writer,
      dispatcher,
      notices: pipeline.notices,
      log,
      term,
      stateChanged: () => this.#stateChanged(),
    };
    this.#sinks = sourcesOf(controller).flatMap((source) =>
      watchedNamespaces(source, settings.namespaces).map(
        (namespace) => new KindSink(host, source, namespace),
      ),
    );
  }

  /** A missing CRD is no fault: the controller waits for it. */
  get problem(): string | undefined {
    const trouble = this.#sinks.find((sink) => sink.trouble)?.trouble;
    return (
      trouble ??
      (this.#sinks.some((sink) => ['listing', 'expired'].includes(sink.state))
        ? 'listing'
        : undefined)
    );
  }

  /** Resolves when aborted. */
  async run(signal: AbortSignal): Promise<void> {
    const { api, codeVersion } = this.settings;
    const namespaces = [...new Set(this.#sinks.map((sink) => sink.namespace))].sort().join();
    const isOvertaken = await adoptVersion1(this.settings, this.pipeline, signal);
    signal.throwIfAborted();
    // Before the cache is ready, and again after a flush, so that no worker begins without it.
    await this.pipeline.runs.limitConcurrency(this.pipeline.controller.limits?.concurrency);
    const positionOf = await this.#writer.takeOver({
      source: `${this.term.leaseUid} ${namespaces}`,
      code: codeVersion,
      clusterVersion: this.term.clusterVersion(),
      lastStep: this.term.notes[this.pipeline.controller.name],
      isOvertaken,
    });
    const follow = (sink: KindSink) => {
      const labelSelector = watchSelectorOf(this.pipeline.controller, sink.source);
      const reflector = new Reflector(
        api,
        sink.source.resource,
        { namespace: sink.namespace, labelSelector },
        sink,
      );
      return reflector.run(signal, positionOf(sink.scope));
    };
    await Promise.all([
      this.#keepAlive(signal),
      sweepVersion1(this.settings, this.pipeline, signal),
      ...this.#sinks.map(follow),
    ]);
  }

  async #keepAlive(signal: AbortSignal): Promise<void> {
    const nextResync = () => Date.now() + RESYNC_MS + jitter(RESYNC_MS / 10);
    for (let resyncAt = nextResync(); !signal.aborted; await sleep(HEARTBEAT_MS, signal)) {
      await this.#writer.heartbeat(this.term.clusterVersion());
      if (Date.now() < resyncAt || !this.isSynced) continue;
      resyncAt = nextResync();
      await this.#dispatcher.resync();
    }
  }

  async #stateChanged(): Promise<void> {
    // A cache that is too old to resume is not worked from while its kinds catch up one by one.
    if (this.#sinks.some(({ state }) => state === 'missing' || state === 'expired')) {
      this.isSynced = false;
      await this.#writer.setReady(false);
    } else if (!this.isSynced && this.#sinks.every((sink) => sink.state === 'synced')) {
      this.isSynced = true;
      await this.#writer.setReady(true);
      await this.#dispatcher.resync();
      await this.#writer.clearFull();
      this.hasFitted = true;
      this.log.info('mirror synced');
    }
  }
}
