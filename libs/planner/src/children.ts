import {
  controllerOf,
  formatKey,
  groupOf,
  isControlledBy,
  type KubeObject,
  type TerminalError,
} from '@stocktake/core';
import {
  fromModel,
  Namespace,
  policyOf,
  type Controller,
  type Owned,
  type Reader,
} from '@stocktake/declarations';
import {
  isPrunable,
  isStaleCopy,
  mayNeedWrite,
  needsWrite,
  type ChildKnowledge,
  type ChildWrite,
  type ReturnedChild,
} from './child-changes.ts';
import type { ChildKinds } from './child-kinds.ts';
import { claim, invalidChild, withNames } from './claim.ts';
import { stampApplied } from './drift.ts';
import { OWNER_INDEX, ownerKeyOf, TRACKED_INDEX, trackedOwnerOf } from './ownership.ts';
import { describeObject, isFoundAtRunTime } from './sources.ts';

export interface LiveChild {
  owned: Owned;
  live: KubeObject;
  /** It was read from the API server, so no watch tells of its changes. */
  isUncached?: boolean;
}

export interface ChildPlan {
  /** Every child that should exist, with its namespace and owner reference. */
  children: KubeObject[];
  applies: ChildWrite[];
  deletes: LiveChild[];
  /** Other people's objects that hold a wanted name. */
  blockers: LiveChild[];
  /** Why some children are left out: their kind cannot be used yet. */
  missingKind?: TerminalError;
  /** A child that is not as wanted, and is left to a reconcile that a change of it will bring. */
  awaitedChild?: KubeObject;
  /** There is more to write than one reconcile does. */
  isPartial?: boolean;
}

export const NO_CHILD_CHANGES: ChildPlan = { children: [], applies: [], deletes: [], blockers: [] };

/** Tells whether a child belongs to this owner already, and so needs no adopting. */
export function isOurs(
  controller: Controller,
  owner: KubeObject,
  { owned, live }: LiveChild,
): boolean {
  return owned.anyNamespace
    ? trackedOwnerOf(controller, live) === formatKey(owner.metadata)
    : isControlledBy(live, owner);
}

function mayAdopt(controller: Controller, owner: KubeObject, { owned, live }: LiveChild): boolean {
  // An earlier owner of the same name is gone, as the two cannot exist at once.
  const holder = ownerKeyOf(controller, live);
  const isOrphan = holder ? formatKey(holder) === formatKey(owner.metadata) : !controllerOf(live);
  return owned.adopt === true && isOrphan;
}

/** Gives the index that lists an object's children of one kind, and the value that they are under. */
export function childIndexOf(
  owned: Owned,
  { metadata }: KubeObject,
): [index: string, value: string] {
  return owned.anyNamespace
    ? [TRACKED_INDEX, formatKey(metadata)]
    : [OWNER_INDEX, metadata.uid ?? ''];
}

export function findChildren(
  cache: Reader,
  owned: Owned,
  owner: KubeObject,
): Promise<KubeObject[]> {
  return cache.find(owned.source, ...childIndexOf(owned, owner));
}

/** By kind: the children that exist. */
export type ExistingChildren = Map<Owned, KubeObject[]>;

export async function findExisting(
  cache: Reader,
  kinds: readonly Owned[],
  owner: KubeObject,
): Promise<ExistingChildren> {
  const found = kinds.map(
    async (owned) => [owned, await findChildren(cache, owned, owner)] as const,
  );
  return new Map(await Promise.all(found));
}

function assertDistinct(writes: ChildWrite[]): void {
  const seen = new Set<string>();
  for (const { wanted } of writes) {
    const id = `${groupOf(wanted.apiVersion)} ${describeObject(wanted)}`;
    if (seen.has(id))
      throw invalidChild(wanted, 'it is returned twice: give each child its own name');
    seen.add(id);
  }
}

/** Gives the children whose kinds can be used, and why the first of the others cannot. */
async function withUsableKinds(children: KubeObject[], kinds: ChildKinds) {
  const isUsable = (child: KubeObject) => !kinds.isOpen(child) || kinds.ownedOf(child);
  const first = children.find((child) => !isUsable(child) && policyOf(child).when !== false);
  return {
    usable: children.filter(isUsable),
    missingKind: first && (await kinds.whyMissing(first)),
  };
}

/** Gives the object that has a child's name. Under `anyKind`, the cache has only our own, and in one version. */
async function holderOfName(
  { owned, wanted }: ChildWrite,
  { cache, kinds }: ChildKnowledge,
): Promise<Pick<ReturnedChild, 'live' | 'isUncached' | 'isLost'>> {
  const live = await cache.get(owned.source, wanted.metadata);
  if (live?.apiVersion === wanted.apiVersion || !isFoundAtRunTime(owned)) return { live };
  const stored = await kinds.readStored(owned, wanted, wanted.metadata);
  return { live: stored, isUncached: !live, isLost: live && !stored };
}

/** Works out the writes and deletes that turn the existing children into the wanted ones. */
export async function planChildren(
  controller: Controller,
  owner: KubeObject,
  children: KubeObject[],
  knowledge: ChildKnowledge & { existing: ExistingChildren },
): Promise<ChildPlan> {
  const { existing, kinds } = knowledge;
  const named = withNames(owner, fromModel(children));
  const { usable, missingKind } = await withUsableKinds(named, kinds);
  const claimed = usable.map((given) => ({
    given,
    ...claim(controller, owner, given, kinds.ownedOf(given)),
  }));
  assertDistinct(claimed);
  const byKey = new Map(
    [...existing].map(([owned, all]) => [
      owned,
      new Map(all.map((one) => [formatKey(one.metadata), one])),
    ]),
  );
  const writes = claimed.map(({ given, owned, wanted }): ReturnedChild => {
    const policy = policyOf(given);
    const own = byKey.get(owned)?.get(formatKey(wanted.metadata));
    const live = own?.apiVersion === wanted.apiVersion ? own : undefined;
    return {
      given,
      owned,
      policy,
      live,
      wanted: owned.exact ? wanted : stampApplied(wanted, policy),
    };
  });
  await Promise.all(
    writes
      .filter(({ live }) => !live)
      .map(async (write) => Object.assign(write, await holderOfName(write, knowledge))),
  );

  const blockers = writes.flatMap(({ owned, live, isUncached }) =>
    live &&
    !isOurs(controller, owner, { owned, live }) &&
    !mayAdopt(controller, owner, { owned, live })
      ? [{ owned, live, isUncached }]
      : [],
  );
  const foreign = new Set(blockers.map(({ live }) => live));
  const foreignNamespaces = namespacesAmong([...foreign]);
  const isBlocked = ({ wanted, live }: ChildWrite) =>
    (live !== undefined && foreign.has(live)) || foreignNamespaces.has(wanted.metadata.namespace);
  const readByUid = new Map(
    [...existing.values()].flat().map((child) => [child.metadata.uid, child]),
  );
  const candidates = writes.filter(
    (write) => !isBlocked(write) && !isStaleCopy(write, readByUid) && mayNeedWrite(write),
  );
  const isNeeded = await Promise.all(candidates.map((write) => needsWrite(write, knowledge)));
  const applies = candidates
    .filter((_, at) => isNeeded[at])
    .sort((a, b) => Number(Namespace.is(b.wanted)) - Number(Namespace.is(a.wanted)));

  const awaited = writes.find(
    (write) =>
      write.policy.when !== false &&
      (write.live?.metadata.deletionTimestamp ?? isStaleCopy(write, readByUid)),
  );

  const deletes = [...existing].flatMap(([owned, current]) => {
    // A child that is renamed onto a taken name, or given a kind that is missing, keeps running as it was.
    if (missingKind || writes.some((write) => write.owned === owned && isBlocked(write))) return [];
    const keep = new Set(
      writes
        .filter((write) => write.owned === owned)
        .map(({ wanted }) => formatKey(wanted.metadata)),
    );
    return current
      .filter(
        (live) => !keep.has(formatKey(live.metadata)) && isPrunable(owned, owner, live, knowledge),
      )
      .map((live) => ({ owned, live }));
  });
  const due = claimed.filter(({ given }, at) => policyOf(given).when !== false || writes[at]?.live);
  return {
    children: due.map(({ wanted }) => wanted),
    applies,
    deletes,
    blockers,
    missingKind,
    awaitedChild: awaited?.wanted,
  };
}

/** Gives the names of the Namespaces among some objects. */
function namespacesAmong(objects: readonly KubeObject[]): Set<string | undefined> {
  return new Set(objects.filter((one) => Namespace.is(one)).map(({ metadata }) => metadata.name));
}
