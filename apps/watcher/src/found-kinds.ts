// Follows discovery for a controller with `anyKind`, and watches its children of each kind that is served.
import { setMaxListeners } from 'node:events';
import { childAbortController, errorFields, jsonEqual, sleep } from '@stocktake/core';
import { resourceName, type Source } from '@stocktake/declarations';
import { discoverGroups, type KubeApi } from '@stocktake/kube';
import {
  groupsFoundAtRunTime,
  isFoundAtRunTime,
  ownedAtRunTime,
  watchedNamespaces,
  type ServedKind,
} from '@stocktake/planner';
import { throttledWarning } from '@stocktake/runtime';
import { KindSink, type SinkHost } from './kind-sink.ts';

export interface FoundKindsHost extends SinkHost {
  api: KubeApi;
  /** Empty for all. */
  namespaces: readonly string[];
  /** Carries a sink's kind into the cache until the signal aborts. */
  follow(sink: KindSink, signal: AbortSignal): Promise<void>;
  /** Workers have been told of other kinds than before. */
  published(): Promise<void>;
}

interface FollowedKind {
  kind: ServedKind;
  /** None for a kind that the controller caches anyway. */
  sinks: KindSink[];
  stop(): Promise<void>;
}

const DISCOVER_EVERY_MS = 5000;
const SETTLE_POLL_MS = 20;
const MAX_SETTLE_MS = 60_000;

const isListing = ({ state, trouble }: KindSink) =>
  (state === 'listing' || state === 'expired') && !trouble;

/** Further versions change nothing about the watch. */
const isSameWatch = (a: ServedKind, b: ServedKind) =>
  jsonEqual({ ...a, versions: [] }, { ...b, versions: [] });

export class FoundKinds {
  /** What workers have been told. Undefined until the first time. */
  served?: ServedKind[];
  readonly #followed = new Map<string, FollowedKind>();
  readonly #warn: ReturnType<typeof throttledWarning>;
  /** What a sink threw, which is trouble with Redis. */
  #failure?: { error: unknown };

  constructor(private readonly host: FoundKindsHost) {
    this.#warn = throttledWarning(host.log);
  }

  /** Resolves when aborted. */
  async run(signal: AbortSignal): Promise<void> {
    for (; !signal.aborted; await sleep(DISCOVER_EVERY_MS, signal)) {
      const kinds = await this.#discover(signal);
      if (!kinds || signal.aborted) continue;
      await this.#stopOthers(kinds);
      await this.#startNew(kinds, signal);
      await this.#untilSettled(signal);
      if (this.#failure) throw this.#failure.error;
      if (!signal.aborted) await this.#publish();
    }
  }

  /** Gives the kinds that could be children. A group that does not answer keeps those that it had. */
  async #discover(signal: AbortSignal): Promise<ServedKind[] | undefined> {
    const { api, controller } = this.host;
    try {
      const groups = groupsFoundAtRunTime(controller);
      const { kinds, failures } = await discoverGroups(api.transport, groups, signal);
      signal.throwIfAborted();
      for (const [group, error] of failures)
        this.#warn({ group, ...errorFields(error) }, "cannot discover a group's kinds: retrying");
      const kept = this.#kinds.filter(({ group }) => failures.has(group));
      return [...kinds.filter((kind) => ownedAtRunTime(controller, kind)), ...kept];
    } catch (error) {
      if (!signal.aborted) this.#warn(errorFields(error), 'cannot discover kinds: retrying');
      return undefined;
    }
  }

  get #kinds(): ServedKind[] {
    return [...this.#followed.values()].map(({ kind }) => kind);
  }

  async #stopOthers(kinds: ServedKind[]): Promise<void> {
    const gone = [...this.#followed].filter(
      ([, followed]) => !kinds.some((kind) => isSameWatch(kind, followed.kind)),
    );
    for (const [name, followed] of gone) {
      this.#followed.delete(name);
      await followed.stop();
    }
    // That drops their objects, so one that comes back in another version starts afresh.
    if (gone.length > 0) await this.#publish();
  }

  async #startNew(kinds: ServedKind[], signal: AbortSignal): Promise<void> {
    const added = kinds.filter((kind) => !this.#followed.has(resourceName(kind)));
    const toWatch = added.filter((kind) => this.#sourceToWatch(kind));
    if (toWatch.length > 0) await this.host.writer.addFoundKinds(toWatch);
    for (const kind of kinds) {
      const followed = this.#followed.get(resourceName(kind)) ?? this.#start(kind, signal);
      this.#followed.set(resourceName(kind), { ...followed, kind });
    }
  }

  #sourceToWatch(kind: ServedKind): Source | undefined {
    const source = ownedAtRunTime(this.host.controller, kind)?.source;
    return source && isFoundAtRunTime(source) ? source : undefined;
  }

  #start(kind: ServedKind, signal: AbortSignal): FollowedKind {
    const source = this.#sourceToWatch(kind);
    // One kind that cannot be listed must not hold up the controller.
    const host = { ...this.host, stateChanged: () => Promise.resolve() };
    const sinks = source
      ? watchedNamespaces(source, host.namespaces).map((one) => new KindSink(host, source, one))
      : [];
    const watching = childAbortController(signal);
    setMaxListeners(0, watching.signal);
    const ended = Promise.all(sinks.map((sink) => host.follow(sink, watching.signal))).catch(
      (error: unknown) => (this.#failure ??= { error }),
    );
    const stop = async () => {
      watching.abort();
      await ended;
    };
    return { kind, sinks, stop };
  }

  async #untilSettled(signal: AbortSignal): Promise<void> {
    const deadline = Date.now() + MAX_SETTLE_MS;
    const isBusy = () => [...this.#followed.values()].some(({ sinks }) => sinks.some(isListing));
    while (isBusy() && Date.now() < deadline && !signal.aborted && !this.#failure)
      await sleep(SETTLE_POLL_MS, signal);
  }

  async #publish(): Promise<void> {
    const served = [...this.#followed.values()]
      .filter(({ sinks }) => sinks.every(({ state }) => state === 'synced'))
      .map(({ kind }) => kind);
    const cached = this.#kinds.filter((kind) => this.#sourceToWatch(kind));
    await this.host.writer.setServedKinds(served, cached);
    if (jsonEqual(served, this.served)) return;
    this.served = served;
    await this.host.published();
  }
}
