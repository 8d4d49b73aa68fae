import type { Condition, ConditionReport } from '@stocktake/declarations';

/** Lays reports over earlier conditions. The time moves only on a transition, or writes would loop. */
export function mergeConditions(
  earlier: readonly Condition[],
  reports: readonly ConditionReport[],
  observed: { generation: number | undefined; now: Date },
): Condition[] {
  const byType = new Map(earlier.map((entry) => [entry.type, entry]));
  const merged = new Map(byType);
  for (const { type, reason, message = '', ...report } of reports) {
    const status = report.status === 'Unknown' ? 'Unknown' : report.status ? 'True' : 'False';
    const before = byType.get(type);
    merged.set(type, {
      type,
      status,
      reason,
      message: message.slice(0, 32768),
      observedGeneration: observed.generation,
      lastTransitionTime:
        before?.status === status
          ? before.lastTransitionTime
          : observed.now.toISOString().replace(/\.\d+Z$/, 'Z'),
    });
  }
  return [...merged.values()];
}
