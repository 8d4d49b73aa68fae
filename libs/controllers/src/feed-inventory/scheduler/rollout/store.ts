// Keeps a Subscription's revisions as SubscriptionRevisions, beside the Manifests.
import {
  digest,
  formatKey,
  isApiError,
  toJson,
  unlessNotFound,
  type KubeObject,
} from '@stocktake/core';
import type { ClusterClient } from '@stocktake/declarations';
import { OWNER_ANNOTATION, OWNER_LABEL } from '@stocktake/planner';
import { SubscriptionRevision, type HistoryEntry } from '@stocktake/types';
import { LRUCache } from 'lru-cache';
import { CONTROLLER_NAME } from '../../name.ts';
import { packJson, unpackJson } from '../../packed-json.ts';
import { APPLY_CRDS } from '../placement/record.ts';
import type { RevisionContent } from './content.ts';

/** A revision cannot be stored. The message is a clause with the fix. */
export class RevisionRefused extends Error {}

/** Well within what etcd takes of one object. */
const MAX_STORED_BYTES = 1024 * 1024;
const MAX_REMEMBERED_BYTES = 16 * 1024 * 1024;

/** The revisions that this process has read. Their feeds never change, so this only saves requests. */
export class RevisionMemory extends LRUCache<string, RevisionContent> {
  constructor() {
    super({ maxSize: MAX_REMEMBERED_BYTES, sizeCalculation: (content) => toJson(content).length });
  }
}

function refusalOf(error: unknown): unknown {
  if (isApiError(error, 404))
    return new RevisionRefused(
      `the hub has no CRD subscriptionrevisions.stocktake.dev; ${APPLY_CRDS}`,
    );
  if (!isApiError(error, 403)) return error;
  return new RevisionRefused(
    'workers may not write SubscriptionRevisions; apply the RBAC of this release, which "stocktake generate rbac" prints',
  );
}

export class RevisionStore {
  constructor(
    private readonly client: ClusterClient,
    private readonly namespace: string,
    private readonly subscription: KubeObject,
    private readonly memory: RevisionMemory,
  ) {}

  /** Tells whether a revision was made for this Subscription, and not for an earlier one of its name. */
  isOwn({ name, number }: HistoryEntry): boolean {
    return name === this.#nameOf(number);
  }

  #nameOf(number: number): string {
    const { namespace, name, uid } = this.subscription.metadata;
    const prefix = `${namespace}.${name}`.slice(0, 200).replace(/[.-]+$/, '');
    return `${prefix}-${digest(uid).slice(0, 6)}-${number}`;
  }

  /** Gives a revision's feeds, or undefined if someone has deleted it, or its CRD. */
  async read({ name, createdAt }: HistoryEntry): Promise<RevisionContent | undefined> {
    const known = this.memory.get(`${name} ${createdAt}`);
    if (known) return known;
    const stored = await unlessNotFound(
      this.client(SubscriptionRevision).get({ namespace: this.namespace, name }),
    );
    if (!stored) return undefined;
    const content = unpackJson<RevisionContent>(stored.spec.data);
    this.memory.set(`${name} ${createdAt}`, content);
    return content;
  }

  /** Stores a revision, marked as a child of its Subscription so that it goes with that. */
  async create(facts: Omit<HistoryEntry, 'name'>, content: RevisionContent): Promise<HistoryEntry> {
    const { metadata: owner } = this.subscription;
    const data = packJson(content);
    if (data.length > MAX_STORED_BYTES)
      throw new RevisionRefused('its feeds take over 1 MiB when compressed; split the application');
    const name = this.#nameOf(facts.number);
    const metadata = {
      name,
      namespace: this.namespace,
      labels: { [OWNER_LABEL]: owner.uid ?? '' },
      annotations: { [OWNER_ANNOTATION]: `${CONTROLLER_NAME}:${formatKey(owner)}` },
    };
    const spec = { subscription: formatKey(owner), ...facts, data };
    await this.client(SubscriptionRevision)
      .create({ metadata, spec })
      .catch((error: unknown) => Promise.reject(refusalOf(error) as Error));
    return { name, ...facts };
  }

  /** Writes how a release ended on its revision, where it outlasts the Placement. */
  async recordOutcome({ name, outcome, message }: HistoryEntry): Promise<void> {
    const key = { namespace: this.namespace, name };
    try {
      await this.client(SubscriptionRevision).patch(key, { spec: { outcome, message } });
    } catch (error) {
      if (!isApiError(error, 404)) throw error;
    }
  }
}
