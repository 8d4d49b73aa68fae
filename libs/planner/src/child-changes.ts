// Whether one child is written or pruned.
import { formatKey, jsonEqual, type KubeObject } from '@stocktake/core';
import type { ChildPolicy, Owned, Reader } from '@stocktake/declarations';
import type { ChildKinds } from './child-kinds.ts';
import { invalidChild, KEEP_ANNOTATION } from './claim.ts';
import {
  appliedDigestOf,
  CONCEALED,
  differsByValue,
  hasDrifted,
  withAppliedDigest,
} from './drift.ts';
import type { LeftOutGuard } from './left-out.ts';
import { withoutFault } from './unreadable.ts';

export interface ChildWrite {
  owned: Owned;
  wanted: KubeObject;
  /** Absent when the child is to be created. */
  live?: KubeObject;
  /** The cache still has it, and the API server does not. */
  isLost?: boolean;
  policy?: ChildPolicy;
}

/** A child as the reconcile returned it, with what it is compared with. */
export interface ReturnedChild extends ChildWrite {
  given: KubeObject;
  policy: ChildPolicy;
  /** `live` was read from the API server. */
  isUncached?: boolean;
}

/** What planning can learn about the children that exist. */
export interface ChildKnowledge {
  cache: Reader;
  guard: LeftOutGuard;
  kinds: ChildKinds;
  /** The digest that the cache conceals, if it can be had. */
  revealDigest?: (live: KubeObject) => Promise<string | undefined>;
  /** For a test's objects, which no worker has stamped: count each child as once returned. */
  assumesApplied?: boolean;
  /** About how many of `childrenByNamespace` one plan may write. They are then left out of its `children`. */
  maxWrites?: number;
}

function isOutOfStep({ owned, wanted }: ChildWrite, live: KubeObject): boolean {
  return owned.exact
    ? differsByValue(wanted, withoutFault(live))
    : hasDrifted(wanted, live, owned.source);
}

/** The cache trims each record of an apply, time included, so a copy of its object can be told from a live read. */
function isCopyOf({ metadata }: KubeObject, live: KubeObject): boolean {
  return metadata.uid === live.metadata.uid && metadata.managedFields?.[0]?.time === undefined;
}

/** The reconcile returned a child that changed or went after it was read. That change brings another reconcile. */
export function isStaleCopy(
  { given: { metadata }, wanted, live }: ReturnedChild,
  readByUid: ReadonlyMap<string | undefined, KubeObject>,
): boolean {
  const original = metadata.uid === undefined ? undefined : readByUid.get(metadata.uid);
  return (
    original !== undefined &&
    formatKey(original.metadata) === formatKey(wanted.metadata) &&
    original.metadata.resourceVersion !== live?.metadata.resourceVersion
  );
}

/** Tells as much as the cache can, with no request. That settles most children, and costs them no promise. */
export function mayNeedWrite(write: ReturnedChild): boolean {
  const { given, live, policy } = write;
  if (policy.when === false) return false;
  if (!live) return true;
  if (policy.update === 'never') return false;
  // A terminating child's removal wakes the owner, which then creates it afresh.
  if (live.metadata.deletionTimestamp || jsonEqual({ ...given }, live)) return false;
  return isOutOfStep(write, live);
}

/** Settles a child that `mayNeedWrite`. One whose digest the cache conceals may be in step after all. */
export async function needsWrite(
  write: ReturnedChild,
  knowledge: ChildKnowledge,
): Promise<boolean> {
  const { given, owned, wanted, live } = write;
  if (!live) return true;
  if (!owned.exact && appliedDigestOf(live) === CONCEALED) {
    const digest = (await knowledge.revealDigest?.(live)) ?? CONCEALED;
    if (!isOutOfStep(write, withAppliedDigest(live, digest))) return false;
  }
  const loss = knowledge.guard.lossFrom(wanted, live, isCopyOf(given, live));
  if (loss === undefined) return true;
  throw invalidChild(
    wanted,
    `${loss}: the cache leaves it out, so this reconcile would erase or replace it. To leave the child as it is, return what context.child gave; to change it, read it with context.client; to empty it, set it to {}`,
  );
}

/** What a controller made with its client was never a returned child, and so is not pruned as one. */
export function isPrunable(
  owned: Owned,
  owner: KubeObject,
  child: KubeObject,
  knowledge: ChildKnowledge,
): boolean {
  const home = owned.anyNamespace ? undefined : owner.metadata.namespace;
  const { namespace, deletionTimestamp, annotations } = child.metadata;
  if (annotations?.[KEEP_ANNOTATION] === 'true') return false;
  return (
    !deletionTimestamp &&
    (!home || namespace === home) &&
    (owned.exact === true ||
      knowledge.assumesApplied === true ||
      appliedDigestOf(child) !== undefined)
  );
}
