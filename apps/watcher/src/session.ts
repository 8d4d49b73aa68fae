import { jitter, sleep } from '@stocktake/core';
import { Reflector, type Term } from '@stocktake/kube';
import { MirrorWriter } from '@stocktake/mirror';
import type { Pipeline, Platform } from '@stocktake/pipeline';
import { sourcesOf, watchedNamespaces, watchSelectorOf } from '@stocktake/planner';
import type { Logger } from '@stocktake/runtime';
import { Dispatcher } from './dispatcher.ts';
import { KindSink } from './kind-sink.ts';
import type { WatcherMetrics } from './metrics.ts';

export interface WatchSettings extends Platform {
  /** Empty for all. */
  namespaces: readonly string[];
  metrics: WatcherMetrics;
}

const HEARTBEAT_MS = 1000;
const RESYNC_MS = 10 * 3600_000;

/** Fills one controller's mirror and keeps it current, until anything goes wrong with Redis. */
export class MirrorSession {
  isSynced = false;
  /** Whether Redis has taken the whole mirror and its backlog. */
  hasFitted = false;
  readonly #writer: MirrorWriter;
  readonly #dispatcher: Dispatcher;
  readonly #sinks: KindSink[];

  constructor(
    private readonly settings: WatchSettings,
    private readonly pipeline: Pipeline,
    private readonly log: Logger,
    term: Term,
  ) {
    const { controller } = pipeline;
    const writer = (this.#writer = new MirrorWriter(pipeline.mirror));
    const dispatcher = (this.#dispatcher = new Dispatcher(pipeline, writer, settings.metrics, log));
    const host = {
      controller,
      writer,
      dispatcher,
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
      trouble ?? (this.#sinks.some((sink) => sink.state === 'listing') ? 'listing' : undefined)
    );
  }

  /** Resolves when aborted. */
  async run(signal: AbortSignal): Promise<void> {
    await this.#writer.claim([...new Set(this.#sinks.map((sink) => sink.namespace))].sort().join());
    const reflectors = this.#sinks.map((sink) => {
      const { resource } = sink.source;
      const labelSelector = watchSelectorOf(this.pipeline.controller, sink.source);
      return new Reflector(
        this.settings.api,
        resource,
        { namespace: sink.namespace, labelSelector },
        sink,
      );
    });
    await Promise.all([
      this.#keepAlive(signal),
      ...reflectors.map((reflector) => reflector.run(signal)),
    ]);
  }

  async #keepAlive(signal: AbortSignal): Promise<void> {
    const nextResync = () => Date.now() + RESYNC_MS + jitter(RESYNC_MS / 10);
    for (let resyncAt = nextResync(); !signal.aborted; await sleep(HEARTBEAT_MS, signal)) {
      await this.#writer.heartbeat();
      if (Date.now() < resyncAt || !this.isSynced) continue;
      resyncAt = nextResync();
      await this.#dispatcher.dispatchAll();
    }
  }

  async #stateChanged(): Promise<void> {
    if (this.#sinks.some((sink) => sink.state === 'missing')) {
      this.isSynced = false;
      await this.#writer.setReady(false);
    } else if (!this.isSynced && this.#sinks.every((sink) => sink.state === 'synced')) {
      this.isSynced = true;
      await this.#writer.setReady(true);
      await this.#dispatcher.dispatchAll();
      await this.#writer.clearFull();
      this.hasFitted = true;
      this.log.info('mirror synced');
    }
  }
}
