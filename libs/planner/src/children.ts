import {
  controllerOf,
  formatKey,
  isControlledBy,
  isRecord,
  TerminalError,
  type KubeObject,
  type ObjectMeta,
} from '@stocktake/core';
import { Secret, type Controller, type Owned, type Reader } from '@stocktake/declarations';
import { differsByValue, hasDrifted, stampApplied } from './drift.ts';
import { OWNER_INDEX, ownerKeyOf, TRACKED_INDEX, trackedOwnerOf, trackingOf } from './ownership.ts';
import { describeObject } from './sources.ts';

export interface ChildWrite {
  owned: Owned;
  wanted: KubeObject;
  /** Absent when the child is to be created. */
  live?: KubeObject;
}

export interface LiveChild {
  owned: Owned;
  live: KubeObject;
}

export interface ChildPlan {
  /** Every wanted child, with its namespace and owner reference. */
  children: KubeObject[];
  applies: ChildWrite[];
  deletes: LiveChild[];
  /** Other people's objects that hold a wanted name. */
  blockers: LiveChild[];
}

export const NO_CHILD_CHANGES: ChildPlan = { children: [], applies: [], deletes: [], blockers: [] };

function invalidChild(child: KubeObject, problem: string): TerminalError {
  return new TerminalError('InvalidResult', `child ${describeObject(child)}: ${problem}`);
}

function namespaceOf(child: KubeObject, owned: Owned, owner: KubeObject): string | undefined {
  const home = owner.metadata.namespace;
  if (owned.source.resource.scope === 'Cluster') {
    if (home && !owned.anyNamespace)
      throw invalidChild(
        child,
        'a namespaced object cannot own a cluster-scoped one: declare the kind with owned(kind, { anyNamespace: true })',
      );
    return undefined;
  }
  const namespace = child.metadata.namespace ?? home;
  if (!namespace) throw invalidChild(child, 'metadata.namespace: set it, as the owner has none');
  if (home && namespace !== home && !owned.anyNamespace) {
    throw invalidChild(
      child,
      `metadata.namespace: leave it out, as children live in ${home} with their owner, or declare the kind with owned(kind, { anyNamespace: true })`,
    );
  }
  return namespace;
}

/** The server turns a Secret's `stringData` into `data` that nobody owns, which would hide drift. */
function withoutStringData(child: KubeObject): KubeObject {
  if (!Secret.is(child) || !child.stringData) return child;
  const { stringData, ...secret } = child;
  const encoded = Object.entries(stringData).map(
    ([key, text]) => [key, Buffer.from(text).toString('base64')] as const,
  );
  return Object.assign(secret, { data: { ...secret.data, ...Object.fromEntries(encoded) } });
}

function claim(controller: Controller, owner: KubeObject, child: KubeObject): ChildWrite {
  if (!isRecord(child) || typeof child.metadata?.name !== 'string' || child.metadata.name === '') {
    throw new TerminalError('InvalidResult', 'children: give every child a metadata.name');
  }
  const owned = controller.owns.find((entry) => entry.source.resource.is(child));
  if (!owned)
    throw invalidChild(child, `add its kind (${child.apiVersion}) to the controller's owns`);
  const { name, labels, annotations, finalizers, ownerReferences } = child.metadata;
  const given = {
    name,
    namespace: namespaceOf(child, owned, owner),
    labels,
    annotations,
    finalizers,
    ownerReferences,
  };
  const metadata = owned.anyNamespace
    ? tracked(given, trackingOf(controller, owner))
    : referring(given, owner);
  return { owned, wanted: { ...withoutStringData(child), metadata } };
}

function tracked(given: ObjectMeta, { labels, annotations }: Partial<ObjectMeta>): ObjectMeta {
  return {
    ...given,
    labels: { ...given.labels, ...labels },
    annotations: { ...given.annotations, ...annotations },
  };
}

function referring(given: ObjectMeta, { apiVersion, kind, metadata }: KubeObject): ObjectMeta {
  const reference = { apiVersion, kind, name: metadata.name, uid: metadata.uid ?? '' };
  return {
    ...given,
    ownerReferences: [
      { ...reference, controller: true, blockOwnerDeletion: true },
      ...(given.ownerReferences ?? []).filter((other) => other.uid !== reference.uid),
    ],
  };
}

function isOurs(controller: Controller, owner: KubeObject, { owned, live }: LiveChild): boolean {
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

export function findChildren(
  mirror: Reader,
  owned: Owned,
  owner: KubeObject,
): Promise<KubeObject[]> {
  return owned.anyNamespace
    ? mirror.find(owned.source, TRACKED_INDEX, formatKey(owner.metadata))
    : mirror.find(owned.source, OWNER_INDEX, owner.metadata.uid ?? '');
}

function assertDistinct(writes: ChildWrite[]): void {
  const seen = new Set<string>();
  for (const { wanted } of writes) {
    const id = `${wanted.apiVersion} ${describeObject(wanted)}`;
    if (seen.has(id))
      throw invalidChild(wanted, 'it is returned twice: give each child its own name');
    seen.add(id);
  }
}

/** Works out the writes and deletes that turn the mirror's children into the wanted ones. */
export async function planChildren(
  controller: Controller,
  owner: KubeObject,
  children: KubeObject[],
  mirror: Reader,
): Promise<ChildPlan> {
  const writes = children.map((child) => claim(controller, owner, child));
  assertDistinct(writes);
  const [namesakes, current] = await Promise.all([
    Promise.all(writes.map(({ owned, wanted }) => mirror.get(owned.source, wanted.metadata))),
    Promise.all(controller.owns.map((owned) => findChildren(mirror, owned, owner))),
  ]);

  const applies: ChildWrite[] = [];
  const blockers: LiveChild[] = [];
  writes.forEach(({ owned, wanted: unstamped }, at) => {
    const live = namesakes[at];
    const wanted = owned.exact ? unstamped : stampApplied(unstamped);
    if (
      live &&
      !isOurs(controller, owner, { owned, live }) &&
      !mayAdopt(controller, owner, { owned, live })
    ) {
      blockers.push({ owned, live });
    } else if (live?.metadata.deletionTimestamp) {
      // Its removal wakes the owner, which then creates it afresh.
    } else if (!live || (owned.exact ? differsByValue : hasDrifted)(wanted, live)) {
      applies.push({ owned, wanted, live });
    }
  });

  const deletes = controller.owns.flatMap((owned, at) => {
    // A child renamed onto a taken name keeps running under its old one.
    if (blockers.some((blocker) => blocker.owned === owned)) return [];
    const keep = new Set(
      writes
        .filter((write) => write.owned === owned)
        .map((write) => formatKey(write.wanted.metadata)),
    );
    return (current[at] ?? [])
      .filter(({ metadata }) => !keep.has(formatKey(metadata)) && !metadata.deletionTimestamp)
      .filter(
        ({ metadata }) =>
          owned.anyNamespace ||
          !owner.metadata.namespace ||
          metadata.namespace === owner.metadata.namespace,
      )
      .map((live) => ({ owned, live }));
  });
  return { children: writes.map((write) => write.wanted), applies, deletes, blockers };
}
