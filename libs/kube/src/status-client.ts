import { isApiError, jsonEqual, type KubeObject } from '@stocktake/core';
import {
  describePruning,
  mergeConditions,
  stampCondition,
  type Condition,
  type ConditionReport,
} from '@stocktake/declarations';
import type { Call, KubeApi, Target } from './api.ts';

type WithStatus = KubeObject & { status?: { conditions?: Condition[] } };

const MAX_CONFLICTS = 10;

export async function patchStatus(
  api: KubeApi,
  target: Target,
  { resourceVersion, status }: { resourceVersion?: string; status: unknown },
  query: Call['query'],
): Promise<KubeObject> {
  const body = { ...(resourceVersion && { metadata: { resourceVersion } }), status };
  const stored = await api.patch<WithStatus>(target, 'merge', body, query);
  const pruning = describePruning(target.resource, status, stored.status);
  if (pruning) throw new Error(`${stored.kind} ${target.name}: ${pruning}: update its CRD`);
  return stored;
}

/** The list goes back whole, on condition that nobody has changed the object since it was read. */
export async function setCondition(
  api: KubeApi,
  target: Target,
  report: ConditionReport,
  query: Call['query'],
): Promise<KubeObject> {
  for (let conflicts = 0; ; conflicts++) {
    const live = await api.call<WithStatus>(target, { method: 'GET' });
    const { generation, resourceVersion } = live.metadata;
    const earlier = live.status?.conditions ?? [];
    const conditions = mergeConditions(earlier, [stampCondition(report, generation, new Date())]);
    if (jsonEqual(conditions, earlier)) return live;
    try {
      return await patchStatus(api, target, { resourceVersion, status: { conditions } }, query);
    } catch (error) {
      if (!isApiError(error, 409) || conflicts >= MAX_CONFLICTS) throw error;
    }
  }
}
