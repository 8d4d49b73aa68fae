import { digest, isRecord, TerminalError, type KubeObject, type ObjectMeta } from '@stocktake/core';
import { policyOf, Secret, type Controller, type Owned } from '@stocktake/declarations';
import { APPLIED_ANNOTATION } from './drift.ts';
import { trackingOf } from './ownership.ts';
import { CONTROLLER_LABEL, describeObject, isFoundAtRunTime } from './sources.ts';

/** On a child whose policy is to keep it, since the policy is gone once the child is no longer returned. */
export const KEEP_ANNOTATION = 'stocktake.dev/keep';

/** As the API server has it: five characters after a prefix of at most 58. */
const MAX_PREFIX_LENGTH = 58;

/**
 * Names each child that has only a generateName. The name follows from the owner, the prefix, the
 * labels and the annotations, so every reconcile and every retry arrives at the same one.
 */
export function withNames(owner: KubeObject, children: readonly KubeObject[]): KubeObject[] {
  if (
    !children.every(
      (child) =>
        isRecord(child) &&
        [child.metadata?.name, child.metadata?.generateName].some(
          (name) => name && typeof name === 'string',
        ),
    )
  )
    throw new TerminalError(
      'InvalidResult',
      'children: give every child a metadata.name or generateName',
    );
  const taken = new Set(children.map(({ kind, metadata }) => `${kind} ${metadata.name}`));
  const nextTwins = new Map<string, number>();
  return children.map((child) => {
    const { name, generateName = '', namespace, labels, annotations } = child.metadata;
    if (name) return child;
    const likeness = [owner.metadata.uid, child.kind, namespace, generateName, labels, annotations];
    const family = digest(likeness);
    for (let twin = nextTwins.get(family) ?? 0; ; twin++) {
      nextTwins.set(family, twin + 1);
      const hash = digest([...likeness, twin]);
      const chosen =
        generateName.slice(0, MAX_PREFIX_LENGTH) + BigInt(`0x${hash}`).toString(36).slice(-5);
      if (taken.has(`${child.kind} ${chosen}`)) continue;
      taken.add(`${child.kind} ${chosen}`);
      return { ...child, metadata: { ...child.metadata, name: chosen } };
    }
  });
}

export function invalidChild(child: KubeObject, problem: string): TerminalError {
  return new TerminalError('InvalidResult', `child ${describeObject(child)}: ${problem}`);
}

function namespaceOf(child: KubeObject, owned: Owned, owner: KubeObject): string | undefined {
  const home = owner.metadata.namespace;
  const declare = `declare the kind with ${isFoundAtRunTime(owned) ? 'anyKind({ groups,' : 'owned(kind, {'} anyNamespace: true })`;
  if (owned.source.resource.scope === 'Cluster') {
    if (home && !owned.anyNamespace)
      throw invalidChild(child, `a namespaced object cannot own a cluster-scoped one: ${declare}`);
    return undefined;
  }
  const namespace = child.metadata.namespace ?? home;
  if (!namespace) throw invalidChild(child, 'metadata.namespace: set it, as the owner has none');
  if (home && namespace !== home && !owned.anyNamespace) {
    throw invalidChild(
      child,
      `metadata.namespace: leave it out, as children live in ${home} with their owner, or ${declare}`,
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

/** A copy of a cached object has parts that are the server's, or our own record. */
function withoutEchoes(child: KubeObject): KubeObject {
  if (!child.metadata.resourceVersion) return child;
  const { status, ...rest } = child as KubeObject & { status?: unknown };
  const { [APPLIED_ANNOTATION]: _applied, ...annotations } = child.metadata.annotations ?? {};
  return { ...rest, metadata: { ...child.metadata, annotations } };
}

/** Makes a returned object into what is applied: it gets its namespace, and the mark of its owner. */
export function claim(
  controller: Controller,
  owner: KubeObject,
  given: KubeObject,
  owned: Owned | undefined,
): { owned: Owned; wanted: KubeObject } {
  const child = withoutEchoes(given);
  if (!child.apiVersion || !child.kind) {
    const problem = `child ${child.metadata.name}: set its apiVersion and kind, or pass it through its resource's build()`;
    throw new TerminalError('InvalidResult', problem);
  }
  if (!owned) {
    const otherwise = controller.anyKinds ? ', or its group to anyKind' : '';
    throw invalidChild(
      child,
      `add its kind (${child.apiVersion}) to the controller's owns${otherwise}`,
    );
  }
  const { name, labels, annotations, finalizers, ownerReferences } = child.metadata;
  const own = {
    name,
    namespace: namespaceOf(child, owned, owner),
    labels: isFoundAtRunTime(owned) ? { ...labels, [CONTROLLER_LABEL]: controller.name } : labels,
    annotations: policyOf(given).keep ? { ...annotations, [KEEP_ANNOTATION]: 'true' } : annotations,
    finalizers,
    ownerReferences,
  };
  const metadata = owned.anyNamespace
    ? tracked(own, trackingOf(controller, owner))
    : referring(own, owner);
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
