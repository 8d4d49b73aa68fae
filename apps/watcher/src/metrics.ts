import { withDeadline } from '@stocktake/core';
import { summarizeCache } from '@stocktake/cache';
import { addsCounter, metricsIn, queueLabels, type Pipeline } from '@stocktake/pipeline';
import type { Counter, Gauge, Histogram, Registry } from 'prom-client';

export interface WatcherMetrics {
  adds: Counter;
  lag: Histogram;
}

interface Watched {
  pipeline: Pipeline;
  isSynced: boolean;
  need?: string;
}

const SCRAPE_DEADLINE_MS = 2000;
const FAILURE_SAMPLE = 1000;

async function collectDepth(gauge: Gauge, { pipeline }: Watched): Promise<void> {
  const depth = await withDeadline(pipeline.runs.depth(), SCRAPE_DEADLINE_MS).catch(
    () => undefined,
  );
  if (!depth) return;
  for (const priority of ['live', 'backlog'] as const) {
    gauge.set({ ...queueLabels(pipeline.controller.name), priority }, depth[priority]);
  }
}

async function collectLongestFailure(gauge: Gauge, { pipeline }: Watched): Promise<void> {
  const asked = summarizeCache(pipeline.store, FAILURE_SAMPLE);
  const summary = await withDeadline(asked, SCRAPE_DEADLINE_MS).catch(() => undefined);
  if (!summary) return;
  const ages = summary.failures.map(({ since = Date.now() }) => Date.now() - since);
  gauge.set({ controller: pipeline.controller.name }, Math.max(0, ...ages) / 1000);
}

/** Only the leader reports the shared queues, so that a sum over pods counts them once. */
export function watcherMetrics(
  registry: Registry,
  leaseName: string,
  leading: () => readonly Watched[] | undefined,
): WatcherMetrics {
  const metrics = metricsIn(registry);
  metrics.gauge('leader_election_master_status', '1 while this watcher leads.', ['name'], (gauge) =>
    gauge.set({ name: leaseName }, Number(leading() !== undefined)),
  );
  metrics.gauge(
    'workqueue_depth',
    'Keys waiting for a worker.',
    ['name', 'controller', 'priority'],
    async (gauge) => {
      await Promise.all(leading()?.map((watched) => collectDepth(gauge, watched)) ?? []);
    },
  );
  metrics.gauge(
    'stocktake_mirror_ready',
    '1 once every kind has been listed.',
    ['controller'],
    (gauge) => {
      for (const { pipeline, isSynced } of leading() ?? [])
        gauge.set({ controller: pipeline.controller.name }, Number(isSynced));
    },
  );
  metrics.gauge(
    'stocktake_redis_full',
    '1 while the cache does not fit in Redis.',
    ['controller'],
    (gauge) => {
      for (const { pipeline, need } of leading() ?? [])
        gauge.set({ controller: pipeline.controller.name }, Number(need !== undefined));
    },
  );
  metrics.gauge(
    'stocktake_longest_failure_seconds',
    'How long the key that has failed longest has been failing.',
    ['controller'],
    async (gauge) => {
      await Promise.all(leading()?.map((watched) => collectLongestFailure(gauge, watched)) ?? []);
    },
  );
  return {
    adds: addsCounter(registry),
    lag: metrics.seconds(
      'stocktake_mirror_lag_seconds',
      'Time from receiving a change until Redis holds it and its keys.',
      ['controller'],
    ),
  };
}
