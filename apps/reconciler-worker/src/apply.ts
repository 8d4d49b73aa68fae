import { isApiError, jsonEqual, toPointer, type KubeObject } from '@stocktake/core';
import { targetOf, versionGuard, type KubeApi, type Target } from '@stocktake/kube';
import { bodyOf, inVersionOf, type ChildWrite } from '@stocktake/planner';

// No object has this version, so the apply conflicts with any that exists and creates otherwise.
const CREATE_ONLY = '1';
const REPAIR_MANAGER = 'stocktake-repair';

function guardedBy(live: KubeObject | undefined, wanted: KubeObject): KubeObject {
  const { uid, resourceVersion = CREATE_ONLY } = live?.metadata ?? {};
  return { ...wanted, metadata: { ...wanted.metadata, uid, resourceVersion } };
}

/**
 * An apply merges lists, so someone else's entry can clash with ours: a renumbered port of the
 * same name, or a dead owner. A merge patch replaces them. Its record is then dropped, since it
 * would keep alive the fields that a later apply leaves out.
 */
async function replaceLists(api: KubeApi, target: Target, body: KubeObject): Promise<KubeObject> {
  const merged = await api.patch(target, 'merge', body, { fieldManager: REPAIR_MANAGER });
  const at =
    merged.metadata.managedFields?.findIndex(({ manager }) => manager === REPAIR_MANAGER) ?? -1;
  if (at < 0) return merged;
  return api.patch(target, 'json', [
    versionGuard(merged),
    { op: 'remove', path: `/metadata/managedFields/${at}` },
  ]);
}

/** An apply leaves other managers' fields, which an `exact` child must not have. */
function removeForeignFields(
  api: KubeApi,
  target: Target,
  applied: KubeObject,
  wanted: KubeObject,
): Promise<KubeObject> {
  const body = bodyOf(wanted);
  const operations = Object.keys(bodyOf(applied)).map((key) =>
    body[key] === undefined
      ? { op: 'remove', path: toPointer([key]) }
      : { op: 'replace', path: toPointer([key]), value: body[key] },
  );
  return api.patch(target, 'json', [versionGuard(applied), ...operations], {
    fieldManager: REPAIR_MANAGER,
  });
}

/** Applies a child, provided that it still is as the reconcile saw it. Returns what is stored. */
export async function applyChild(
  api: KubeApi,
  fieldManager: string,
  { owned, wanted, live }: ChildWrite,
): Promise<KubeObject> {
  const target = targetOf(inVersionOf(wanted, owned), wanted.metadata);
  if (owned.exact && !live) {
    // Drift is judged by value, so no apply record is needed, and a create costs the server less.
    return api.call(
      { ...target, name: undefined },
      { method: 'POST', body: wanted, query: { fieldManager } },
    );
  }
  const apply = (over: KubeObject | undefined) =>
    api.patch(target, 'apply', guardedBy(over, wanted), { fieldManager, force: true });
  const applied = await apply(live).catch(async (error: unknown) => {
    if (!live || !isApiError(error, 422)) throw error;
    return apply(await replaceLists(api, target, guardedBy(live, wanted)));
  });
  const hasForeignFields = owned.exact && live && !jsonEqual(bodyOf(wanted), bodyOf(applied));
  return hasForeignFields ? removeForeignFields(api, target, applied, wanted) : applied;
}

/**
 * Whether a refused change could be had by making the child afresh. The API server validates a
 * create before it finds the name taken, so nothing is deleted that could not be made again.
 */
export async function needsRecreating(
  api: KubeApi,
  { owned, wanted, live, policy }: ChildWrite,
  refusal: unknown,
): Promise<boolean> {
  if (!live || !policy?.update?.startsWith('recreate') || !isApiError(refusal, 400, 403, 422))
    return false;
  const isByValidation = refusal.code === 422 && !/denied/.test(refusal.message);
  if (!isByValidation && !/immutable/i.test(refusal.message)) return false;
  const target = { resource: inVersionOf(wanted, owned), namespace: wanted.metadata.namespace };
  try {
    await api.call(target, { method: 'POST', body: wanted, query: { dryRun: 'All' } });
    return true;
  } catch (error) {
    return isApiError(error, 409);
  }
}
