// `--wait` must not pass, or fail, on a status that is from before the change that it follows.
import { randomUUID } from 'node:crypto';
import { storedInputs, type CachedSubscription } from '@stocktake/controllers';
import { formatKey, isApiError } from '@stocktake/core';
import type { ClusterClient } from '@stocktake/declarations';
import { REQUEST_ANNOTATION } from '@stocktake/placement';
import { Placement } from '@stocktake/types';

const requestOn = ({ metadata }: Placement) => metadata.annotations?.[REQUEST_ANNOTATION];

export class Freshness {
  /** By the Placement's uid: the request that it had before ours. Any other came after this command began. */
  readonly #earlierRequests = new Map<string | undefined, string | undefined>();
  /** The uids of those that the caller may not annotate. */
  readonly #readOnly = new Set<string | undefined>();

  constructor(
    private readonly client: ClusterClient,
    private readonly reservedNamespace = 'clusternet-reserved',
  ) {}

  /** Tells whether a status takes in every change from before this command began. The first call asks for one that does. */
  async isFresh(placement: Placement, subscription?: CachedSubscription): Promise<boolean> {
    const { uid } = placement.metadata;
    if (!this.#earlierRequests.has(uid)) await this.#request(placement);
    if (this.#readOnly.has(uid)) return this.#matchesHub(placement, subscription);
    const request = requestOn(placement);
    return (
      request !== this.#earlierRequests.get(uid) && placement.status?.lastHandledRequest === request
    );
  }

  async #request(placement: Placement): Promise<void> {
    const { metadata } = placement;
    const annotations = {
      [REQUEST_ANNOTATION]: `${new Date().toISOString()} ${randomUUID().slice(0, 8)}`,
    };
    try {
      await this.client(Placement).patch(metadata, { metadata: { annotations } });
    } catch (error) {
      if (isApiError(error, 403)) this.#readOnly.add(metadata.uid);
      else if (!isApiError(error, 404)) throw error;
    }
    this.#earlierRequests.set(metadata.uid, requestOn(placement));
  }

  /** One who may read the whole hub can hold the status against that instead. */
  async #matchesHub(
    { metadata, status }: Placement,
    subscription?: CachedSubscription,
  ): Promise<boolean> {
    const scope = { client: this.client, namespaces: [] };
    try {
      if (subscription)
        return (
          status?.observedInputs ===
          (await storedInputs(subscription, scope, this.reservedNamespace))
        );
    } catch (error) {
      if (!isApiError(error, 403)) throw error;
    }
    throw new Error(
      `--wait: you are forbidden to patch Placement ${formatKey(metadata)}, so it cannot be told whether its status is of your last change; ask for a RoleBinding to the chart's ClusterRole for teams, whose name ends in -placements, in that namespace`,
    );
  }
}
