// Has a Subscription reconciled when one of its clusters reports.
// Descriptions change with every pod, and most may be of other schedulers' Subscriptions. So they
// are not cached: the leading watcher follows their metadata, and only once there is a Placement.
import {
  controllerOf,
  formatKey,
  isApiError,
  sleep,
  type KubeObject,
  type ObjectKey,
} from '@stocktake/core';
import type { Resource, StartContext, WatchEvent, WatchOptions } from '@stocktake/declarations';
import { Description, HelmRelease, Placement } from '@stocktake/types';
import { LRUCache } from 'lru-cache';
import { SUBSCRIPTION_UID_LABEL } from '../application/identity.ts';

/** After a report has woken a Subscription, all that follow within this time wake it once. */
const QUIET_MS = 2000;
const REFUSED_RETRY_MS = 15_000;
const MISSING_RETRY_MS = 5000;
const MAX_UNCLAIMED = 10_000;

export class WakeUps {
  /** By its uid: each Subscription that has a Placement. */
  readonly #placed = new Map<string, ObjectKey>();
  /** The uids of Subscriptions that were reported on, and whose Placement may have yet to be seen. */
  readonly #unclaimed = new LRUCache<string, true>({ max: MAX_UNCLAIMED });
  /** By key: the Subscriptions that were woken a moment ago, and whether a report has come since. */
  readonly #woken = new Map<string, boolean>();

  constructor(
    private readonly context: StartContext,
    private readonly namespaces: readonly string[],
  ) {}

  /** Runs until this process stops leading. */
  async run(): Promise<void> {
    let noteFirst = (): void => undefined;
    const first = new Promise<void>((resolve) => (noteFirst = resolve));
    this.context.signal.addEventListener('abort', noteFirst);
    const followReports = async (resource: Resource) => {
      await first;
      const options = { labelSelector: SUBSCRIPTION_UID_LABEL, metadataOnly: true };
      await this.#follow(resource, options, ({ object }) => this.#noteReport(object));
    };
    await Promise.all([
      this.#follow(Placement, { metadataOnly: true }, (event) => {
        this.#notePlacement(event);
        noteFirst();
      }),
      followReports(Description),
      followReports(HelmRelease),
    ]);
  }

  #notePlacement({ type, object }: WatchEvent<Placement>): void {
    const uid = controllerOf(object)?.uid;
    if (!uid) return;
    if (type === 'DELETED') this.#placed.delete(uid);
    else
      this.#placed.set(uid, { namespace: object.metadata.namespace, name: object.metadata.name });
    if (this.#unclaimed.delete(uid)) void this.#wake(object.metadata);
  }

  #noteReport({ metadata }: KubeObject): void {
    const uid = metadata.labels?.[SUBSCRIPTION_UID_LABEL] ?? '';
    const key = this.#placed.get(uid);
    if (key) void this.#wake(key);
    else this.#unclaimed.set(uid, true);
  }

  async #wake({ namespace, name }: ObjectKey): Promise<void> {
    const { enqueue, signal } = this.context;
    const key = formatKey({ namespace, name });
    const isResting = this.#woken.has(key);
    this.#woken.set(key, true);
    if (isResting) return;
    while (this.#woken.get(key) && !signal.aborted) {
      this.#woken.set(key, false);
      // While Redis is away, the report is kept for the next round.
      await enqueue({ namespace, name }).catch(() => this.#woken.set(key, true));
      await sleep(QUIET_MS);
    }
    this.#woken.delete(key);
  }

  /** Watches a kind in each watched namespace. RBAC from an earlier release refuses it, or its CRD is missing, which must not stop the rest. */
  async #follow<T extends KubeObject>(
    resource: Resource<T, KubeObject>,
    options: WatchOptions,
    note: (event: WatchEvent<T>) => void,
  ): Promise<void> {
    const { client, signal } = this.context;
    const followIn = async (namespace?: string) => {
      while (!signal.aborted) {
        try {
          for await (const event of client(resource).watch({ ...options, namespace, signal }))
            note(event);
        } catch (error) {
          if (!isApiError(error, 403, 404)) throw error;
          await sleep(error.code === 404 ? MISSING_RETRY_MS : REFUSED_RETRY_MS, signal);
        }
      }
    };
    await Promise.all(this.namespaces.length > 0 ? this.namespaces.map(followIn) : [followIn()]);
  }
}
