import type { KubeObject } from '@stocktake/core';
import { source } from '@stocktake/declarations';
import { DIVIDE_ANNOTATION } from '@stocktake/parsers';
import { COUNT_VALUES_ANNOTATION } from '@stocktake/placement';
import { HelmChart } from '@stocktake/types';
import { envelope } from './envelope.ts';

export interface CachedChart extends KubeObject {
  divide?: string;
  countValues?: string;
}

/** A repository's address can hold a password, so only the generation shows a change of spec. */
export const helmCharts = source(HelmChart, {
  optional: true,
  keep: (stored): CachedChart => ({
    ...envelope(stored),
    divide: stored.metadata.annotations?.[DIVIDE_ANNOTATION]?.slice(0, 4096),
    countValues: stored.metadata.annotations?.[COUNT_VALUES_ANNOTATION]?.slice(0, 4096),
  }),
});
