import { jitter, sleep } from '@stocktake/core';
import { Reflector, type Term } from '@stocktake/kube';
import { CacheWriter } from '@stocktake/cache';
import type { Pipeline, Platform } from '@stocktake/pipeline';
import { sourcesOf, watchedNamespaces, watchSelectorOf } from '@stocktake/planner';
import type { Logger } from '@stocktake/runtime';
import { Dispatcher } from './dispatcher.ts';
import { FoundKinds } from './found-kinds.ts';
import { KindSink, type SinkHost } from './kind-sink.ts';
import type { WatcherMetrics } from './metrics.ts';
import { OwnerLag } from './owner-lag.ts';
import { adoptVersion1, sweepVersion1 } from './upgrade.ts';

export interface WatchSettings extends Platform {
  /** Empty for all. */
  namespaces: readonly string[];
  metrics: WatcherMetrics;
  /** Names the code that decides what is cached. Without it, every start lists. */
  codeVersion?: string;
}

const HEARTBEAT_MS = 1000;
const MAX_WAIT_FOR_CHILDREN_MS = 1000;
const RESYNC_MS = 10 * 3600_000;

/** Fills one controller's cache and keeps it current, until anything goes wrong with Redis. */
export class CacheSession {
  isSynced = false;
  /** Whether Redis has taken the whole cache and its backlog. */
  hasFitted = false;
  readonly #writer: CacheWriter;
  readonly #dispatcher: Dispatcher;
  readonly #host: SinkHost;
  readonly #sinks: KindSink[];
  /** Those of the controller's own kind. */
  readonly #owners: KindSink[];
  readonly #ownerLag: OwnerLag;
  #foundKinds?: FoundKinds;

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
    this.#host = {
      controller,
      writer,
      dispatcher,
      notices: pipeline.notices,
      log,
      term,
      ownerLag: () => this.#ownerLag,
      stateChanged: () => this.#stateChanged(),
    };
    this.#sinks = sourcesOf(controller).flatMap((source) =>
      watchedNamespaces(source, settings.namespaces).map(
        (namespace) => new KindSink(this.#host, source, namespace),
      ),
    );
    this.#owners = this.#sinks.filter(({ source }) => source === controller.for);
    this.#ownerLag = new OwnerLag(settings.api, writer, this.#owners, log);
  }

  /** A missing CRD is no fault: the controller waits for it. */
  get problem(): string | undefined {
    const trouble = this.#sinks.find((sink) => sink.trouble)?.trouble;
    const isListing = this.#sinks.some(({ state }) => state === 'listing' || state === 'expired');
    return trouble ?? (isListing || this.#isDiscovering ? 'listing' : undefined);
  }

  get #isDiscovering(): boolean {
    return this.#foundKinds !== undefined && !this.#foundKinds.served;
  }

  /** Resolves when aborted. */
  async run(signal: AbortSignal): Promise<void> {
    const { api, codeVersion } = this.settings;
    const { controller } = this.pipeline;
    const watched = this.#sinks.map((sink) => sink.namespace);
    if (controller.anyKinds) watched.push(...this.settings.namespaces);
    const namespaces = [...new Set(watched)].sort().join();
    const isOvertaken = await adoptVersion1(this.settings, this.pipeline, signal);
    signal.throwIfAborted();
    // Before the cache is ready, and again after a flush, so that no worker begins without it.
    await this.pipeline.runs.limitConcurrency(this.pipeline.jobsAtOnce);
    const positionOf = await this.#writer.takeOver({
      source: `${this.term.leaseUid} ${namespaces}`,
      code: codeVersion,
      clusterVersion: this.term.clusterVersion(),
      lastStep: this.term.notes[controller.name],
      isOvertaken,
    });
    if (this.#writer.foundOwnersMayLag) await this.#ownerLag.begin();
    const follow = async (sink: KindSink, until: AbortSignal, from?: string) => {
      if (from) sink.resuming(from);
      else if (this.#owners.includes(sink)) await this.#letChildrenListFirst(sink, until);
      const labelSelector = watchSelectorOf(controller, sink.source);
      const options = { namespace: sink.namespace, labelSelector };
      return new Reflector(api, sink.source.resource, options, sink).run(until, from);
    };
    if (controller.anyKinds)
      this.#foundKinds = new FoundKinds({
        ...{ ...this.#host, api, namespaces: this.settings.namespaces },
        // Always from a list, since the kind may have been installed afresh, or in another version.
        follow,
        published: () => this.#kindsPublished(),
      });
    await Promise.all([
      this.#keepAlive(signal),
      this.#ownerLag.run(signal),
      sweepVersion1(this.settings, this.pipeline, signal),
      ...this.#sinks.map((sink) => follow(sink, signal, positionOf(sink.scope))),
      this.#foundKinds?.run(signal),
    ]);
  }

  /** Owners that are listed after their children cannot lag, which saves a read before each first create. */
  async #letChildrenListFirst(owner: KindSink, signal: AbortSignal): Promise<void> {
    const answers = this.#sinks.flatMap((sink) => (sink.isChildKind ? [sink.firstAnswer] : []));
    await Promise.race([Promise.all(answers), sleep(MAX_WAIT_FOR_CHILDREN_MS, signal)]);
    this.#ownerLag.noteListOf(owner);
  }

  /** Any object may have waited for a kind, or have had children of one that has gone. */
  #kindsPublished(): Promise<void> {
    return this.isSynced ? this.#resync() : this.#stateChanged();
  }

  async #resync(): Promise<void> {
    await this.#dispatcher.resync(this.#foundKinds?.served ?? []);
    // A key that waits in line has no job, even if its limit has since been taken away.
    await this.#writer.wakeGroups();
  }

  async #keepAlive(signal: AbortSignal): Promise<void> {
    const nextResync = () => Date.now() + RESYNC_MS + jitter(RESYNC_MS / 10);
    for (let resyncAt = nextResync(); !signal.aborted; await sleep(HEARTBEAT_MS, signal)) {
      await this.#writer.heartbeat(this.term.clusterVersion());
      if (this.pipeline.controller.limits?.concurrency) await this.#writer.wakeGroups();
      if (Date.now() < resyncAt || !this.isSynced) continue;
      resyncAt = nextResync();
      await this.#resync();
    }
  }

  async #stateChanged(): Promise<void> {
    // A cache that is too old to resume is not worked from while its kinds catch up one by one.
    if (this.#sinks.some(({ state }) => state === 'missing' || state === 'expired')) {
      this.isSynced = false;
      await this.#writer.setReady(false);
    } else if (
      !this.isSynced &&
      !this.#isDiscovering &&
      this.#sinks.every((sink) => sink.state === 'synced')
    ) {
      this.isSynced = true;
      // With a wait between these, a kind could expire and clear `ready`, and this would set it again.
      await Promise.all([this.#ownerLag.endIfCaughtUp(), this.#writer.setReady(true)]);
      await this.#resync();
      await this.#writer.clearFull();
      this.hasFitted = true;
      this.log.info('cache synced');
    }
  }
}
