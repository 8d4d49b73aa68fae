// Taints of clusters, which mean what those of nodes do.
import type { Taint, Toleration } from 'kubernetes-types/core/v1.js';
import type { Rejection } from '../candidate.ts';
import type { Context } from '../context.ts';
import type { Cluster } from '../model.ts';
import type { Rule } from './rule.ts';

function tolerates({ key, operator, value = '', effect }: Toleration, taint: Taint): boolean {
  if ((effect && effect !== taint.effect) || (key && key !== taint.key)) return false;
  return operator === 'Exists' || (Boolean(key) && value === (taint.value ?? ''));
}

/** Gives for how long a taint is tolerated: 0 if not at all. */
export function toleratedMs(taint: Taint, tolerations: readonly Toleration[]): number {
  const matching = tolerations.filter((toleration) => tolerates(toleration, taint));
  if (matching.length === 0) return 0;
  if (taint.effect !== 'NoExecute') return Infinity;
  const seconds = matching.map(({ tolerationSeconds = Infinity }) => tolerationSeconds);
  return Math.max(0, Math.min(...seconds)) * 1000;
}

/** Gives when a cluster was first seen with a taint that is tolerated for a time, and has no time of its own. */
export function firstSeenTainted(
  { key, taints }: Cluster,
  { application, current, now }: Context,
): number | undefined {
  const needsTime = taints.some((taint) => {
    const graceMs = toleratedMs(taint, application.policy.tolerations);
    return graceMs > 0 && graceMs < Infinity && !taint.timeAdded;
  });
  return needsTime ? (current.state.taintedAt?.[key] ?? now) : undefined;
}

/** Tells whether a cluster asks to be used only if no other will do. */
export function prefersNoPods({ taints }: Cluster, { application }: Context): boolean {
  return taints.some(
    (taint) =>
      taint.effect === 'PreferNoSchedule' &&
      toleratedMs(taint, application.policy.tolerations) === 0,
  );
}

function rejectionBy(taint: Taint, cluster: Cluster, context: Context): Rejection | undefined {
  const { key, value, effect, timeAdded = '' } = taint;
  const graceMs = toleratedMs(taint, context.application.policy.tolerations);
  if (effect === 'PreferNoSchedule' || graceMs === Infinity) return undefined;
  const message = `has the taint ${key}${value ? `=${value}` : ''}:${effect}`;
  const reason = { code: 'Tainted', message };
  if (effect !== 'NoExecute') return { schedulability: 'cordoned', ...reason };
  const taintedAt = Date.parse(timeAdded) || (firstSeenTainted(cluster, context) ?? context.now);
  const recheckAt = taintedAt + graceMs;
  return graceMs > 0 && context.now < recheckAt
    ? { schedulability: 'cordoned', ...reason, recheckAt }
    : { schedulability: 'infeasible', ...reason };
}

export const toleratesTaints: Rule = {
  filter({ cluster }, context) {
    const rejections = cluster.taints.flatMap(
      (taint) => rejectionBy(taint, cluster, context) ?? [],
    );
    const evictsAt = ({ schedulability, recheckAt = Number.MAX_SAFE_INTEGER }: Rejection) =>
      schedulability === 'infeasible' ? 0 : recheckAt;
    return rejections.toSorted((a, b) => evictsAt(a) - evictsAt(b))[0];
  },
};
