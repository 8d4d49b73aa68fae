// Reads and writes one Subscription's Placement. Both go straight to the API server: the decision
// must be stored before it is carried out, and an old copy of it could move data.
import {
  isApiError,
  isRecord,
  jsonEqual,
  toPointer,
  unlessNotFound,
  type KubeObject,
  type ObjectKey,
} from '@stocktake/core';
import type { ClusterClient } from '@stocktake/declarations';
import { DECIDED_ANNOTATION, passedOverIn } from '@stocktake/placement';
import {
  FeedInventory,
  Placement,
  type PlacementSpec,
  type PlacementStatus,
} from '@stocktake/types';
import type { Remembered } from '../hub.ts';
import { groupChoices } from './common-choices.ts';
import { readLegacyState } from './legacy-state.ts';
import { packSpec, packStatus, unpackPlacement, unpackSpec } from './packing.ts';
import { assignmentIn } from './spec.ts';
import { loadState } from './state.ts';

/**
 * Throws if the hub's CRD is so old that it dropped part of a decision.
 * A move could then start a second copy of what runs once, and a release never end.
 */
function assertKept(written: PlacementSpec, kept: PlacementSpec | undefined): void {
  if (
    Boolean(written.state?.once) !== Boolean(kept?.state?.once) ||
    Boolean(written.rollout) !== Boolean(kept?.rollout)
  )
    throw new PlacementsUnavailable(
      `The hub's CRD placements.stocktake.dev is of an earlier release, ${UNCHANGED}; ${APPLY_CRDS}.`,
    );
}

/** Placements cannot be stored on this hub. The message says what to apply. */
export class PlacementsUnavailable extends Error {}

const UNCHANGED = 'so the application stays where it is, and nothing moves or fails over';
export const APPLY_CRDS =
  'apply it with "stocktake generate crds | kubectl apply --server-side -f -", or upgrade the chart with crds.install on';

async function unlessUnavailable<T>(request: Promise<T>): Promise<T> {
  try {
    return await request;
  } catch (error) {
    if (isApiError(error, 404)) {
      throw new PlacementsUnavailable(
        `The hub has no CRD placements.stocktake.dev, ${UNCHANGED}; ${APPLY_CRDS}.`,
      );
    }
    if (!isApiError(error, 403)) throw error;
    throw new PlacementsUnavailable(
      `Its Placement cannot be stored, ${UNCHANGED}; apply the RBAC of this release, which "stocktake generate rbac" prints. The hub says: ${error.message}`,
    );
  }
}

/** Gives a value as the API server would give it back: without its undefined fields. */
function asStored<T>(value: T): T {
  return JSON.parse(JSON.stringify(value)) as T;
}

/** Gives a value as a merge patch, which also removes the fields that only an earlier one has. */
function asPatchOver(earlier: unknown, next: unknown): unknown {
  if (!isRecord(earlier) || !isRecord(next)) return next ?? null;
  const keys = Object.keys({ ...earlier, ...next });
  return Object.fromEntries(keys.map((key) => [key, asPatchOver(earlier[key], next[key])]));
}

export class PlacementRecord {
  /** The Placement as it was last read or written, unpacked. */
  stored: Placement | undefined;
  /** The same as the API server has it. */
  #packed?: Placement;

  private constructor(
    private readonly client: ClusterClient,
    private readonly key: ObjectKey,
    found: Placement | undefined,
  ) {
    this.#note(found);
  }

  #note(stored: Placement | undefined): void {
    this.stored = stored && unpackPlacement(stored);
    this.#packed = stored;
  }

  static async read(
    client: ClusterClient,
    { namespace, name }: ObjectKey,
  ): Promise<PlacementRecord> {
    const key = { namespace, name };
    // With no CRD there is none, and the first write says what is missing.
    const stored = await unlessUnavailable(unlessNotFound(client(Placement).get(key)));
    return new PlacementRecord(client, key, stored);
  }

  /** Gives what the scheduler last wrote down, here or where an earlier release did. */
  async recall(): Promise<Remembered> {
    if (!this.stored) {
      const state = readLegacyState(await this.client(FeedInventory).get(this.key));
      // A move holds everything in place, so that much can be believed whatever the binding is.
      return { state, isTrusted: state.move !== undefined, tracking: new Map() };
    }
    const { spec, status } = this.stored;
    const tracked = (status?.clusters ?? []).map(
      ({ cluster, tracking = {} }) => [cluster, tracking] as const,
    );
    return {
      state: loadState(spec.state),
      assignment: assignmentIn(spec),
      passedOver: spec.choices && passedOverIn(spec.choices),
      bindingDigest: spec.bindingDigest,
      namespacesInUse: status?.namespacesInUse,
      wasNeverBound: status?.wasBound === false,
      tracking: new Map(tracked),
    };
  }

  /** Stores a decision, unless another has been stored since this one's was read. Gives its generation. */
  async writeSpec(
    decided: PlacementSpec,
    { apiVersion, kind, metadata: owner }: KubeObject,
  ): Promise<number> {
    const spec = asStored(groupChoices(decided));
    const reference = { apiVersion, kind, name: owner.name, uid: owner.uid ?? '' };
    const ownerReferences = [{ ...reference, controller: true, blockOwnerDeletion: true }];
    const placements = this.client(Placement);
    const { stored } = this;
    const decidedAs = (generation: number) => ({ [DECIDED_ANNOTATION]: String(generation) });
    if (!stored) {
      const metadata = { ...this.key, ownerReferences, annotations: decidedAs(1) };
      this.#note(await unlessUnavailable(placements.create({ metadata, spec: packSpec(spec) })));
    } else if (
      !jsonEqual(
        [this.#packed && unpackSpec(this.#packed.spec), stored.metadata.ownerReferences],
        [spec, ownerReferences],
      )
    ) {
      const { uid, generation = 0, annotations } = stored.metadata;
      const mark = annotations
        ? {
            path: toPointer(['metadata', 'annotations', DECIDED_ANNOTATION]),
            value: String(generation + 1),
          }
        : { path: '/metadata/annotations', value: decidedAs(generation + 1) };
      // Written only if they differ, or they would undo an orphaning that came after the read.
      const adoption = jsonEqual(stored.metadata.ownerReferences, ownerReferences)
        ? []
        : [{ op: 'add' as const, path: '/metadata/ownerReferences', value: ownerReferences }];
      const patched = await placements.patch(this.key, [
        { op: 'test', path: '/metadata/uid', value: uid },
        { op: 'test', path: '/metadata/generation', value: generation },
        ...adoption,
        { op: 'add', ...mark },
        { op: 'add', path: '/spec', value: packSpec(spec) },
      ]);
      this.#note(patched);
    }
    assertKept(spec, this.stored?.spec);
    return this.stored?.metadata.generation ?? 1;
  }

  async writeStatus(observed: PlacementStatus): Promise<void> {
    const status = asStored(observed);
    const earlier = this.stored?.status ?? {};
    if (jsonEqual(earlier, status)) return;
    const patch = asPatchOver(this.#packed?.status, packStatus(status)) as PlacementStatus;
    try {
      await this.client(Placement).patchStatus(this.key, patch);
    } catch (error) {
      // It has just been deleted, which brings another reconcile.
      if (!isApiError(error, 404)) throw error;
    }
  }
}
