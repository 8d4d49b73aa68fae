import type { WorkloadParserSpec } from '@stocktake/types';

export type ComponentSpec = NonNullable<WorkloadParserSpec['components']>[number];
export type PodSpec = Partial<NonNullable<WorkloadParserSpec['pods']>[number]>;

export const POD_KEYS = [
  'podTemplate',
  'podSpec',
  'resources',
  'operatorResources',
  'nodeSelector',
  'tolerations',
  'affinity',
] as const;

/** No CEL expression starts with a slash. */
export function looksLikePointer(source: string): boolean {
  return source.startsWith('/');
}
