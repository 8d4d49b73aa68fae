import type { ChartSource, Release } from '@stocktake/charts';
import type { FieldPath } from '@stocktake/core';
import { nameOf } from '@stocktake/placement';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { FeedOutcome } from '../application/feed-reader.ts';
import { targetsOf, withValuePaths } from './counts.ts';
import { readParts, type PartSetting } from './parts.ts';

/** One chart with one set of values. It holds secrets, so it stays in this process. */
export interface RenderRequest {
  source: ChartSource;
  release: Release;
  values: unknown;
  hints: FieldPath[];
  setting: PartSetting;
}

export type RenderResult = { parts: FeedOutcome[] } | { fault: string; detail?: string };

/** A fault is remembered this long, so that a repository is not asked in a loop. */
export const RETRY_MS = 30_000;
/** How often a chart with no exact version is fetched again. */
export const REFRESH_MS = 600_000;
const MAX_CHARTS = 500;
const AT_ONCE = 2;

async function render(
  { source, release, values, hints, setting }: RenderRequest,
  helm?: string,
): Promise<RenderResult> {
  const { ChartError, findValuePaths, withChart } = await import('@stocktake/charts');
  try {
    return await withChart({ source, release, helm }, async (chart) => {
      const first = await chart.render(values);
      const repeat = await chart.render(values);
      const parts = readParts(first, repeat, setting);
      const bad = [...parts.values()].find(({ problem }) => problem);
      // The parser's words can quote a value.
      if (bad)
        return {
          fault: `it renders ${nameOf(bad)}, which cannot be read; "stocktake inventory" on the chart says why`,
          detail: bad.problem?.message,
        };
      const targets = targetsOf(parts, first, setting);
      const findings = await findValuePaths(
        chart,
        { values, renders: [first, repeat], hints },
        targets,
      );
      return { parts: withValuePaths(parts, targets, findings, setting) };
    });
  } catch (error) {
    if (!(error instanceof ChartError)) throw error;
    return { fault: error.message, detail: error.detail() };
  }
}

/** The charts that this process has rendered. Each version and set of values is rendered once. */
export class ChartLibrary {
  readonly #results = new LRUCache<string, { startedAt: number; result: Promise<RenderResult> }>({
    max: MAX_CHARTS,
  });
  readonly #limit = pLimit(AT_ONCE);

  constructor(private readonly helm?: string) {}

  /** @param key A digest of all that the request depends on. */
  get(key: string, isPinned: boolean, request: () => Promise<RenderRequest | RenderResult>) {
    const known = this.#results.get(key);
    if (known) return known;
    const result = request().then((made) =>
      'source' in made ? this.#limit(render, made, this.helm) : made,
    );
    const entry = { startedAt: Date.now(), result };
    this.#results.set(key, entry);
    const expireIn = (ttl: number) => this.#results.set(key, entry, { ttl });
    result.then(
      (made) => ('fault' in made ? expireIn(RETRY_MS) : isPinned || expireIn(REFRESH_MS)),
      () => this.#results.delete(key),
    );
    return entry;
  }
}
