import type { Taint, Toleration } from 'kubernetes-types/core/v1.js';

/** Clusternet's mark on a cluster that is not ready. Failover deals with it. */
export const UNSCHEDULABLE = 'clusters.clusternet.io/unschedulable';

function tolerates({ key, operator, value = '', effect }: Toleration, taint: Taint): boolean {
  if ((effect && effect !== taint.effect) || (key && key !== taint.key)) return false;
  return operator === 'Exists' || (Boolean(key) && value === (taint.value ?? ''));
}

/** For how long a taint is tolerated: undefined if not at all. */
export function toleratedMs(taint: Taint, tolerations: readonly Toleration[]): number | undefined {
  const matching = tolerations.filter((toleration) => tolerates(toleration, taint));
  if (matching.length === 0) return undefined;
  if (taint.effect !== 'NoExecute') return Infinity;
  return Math.min(...matching.map(({ tolerationSeconds = Infinity }) => tolerationSeconds)) * 1000;
}

export function describeTaint({ key, value, effect }: Taint): string {
  return `${key}${value ? `=${value}` : ''}:${effect}`;
}
