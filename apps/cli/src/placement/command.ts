import { formatKey } from '@stocktake/core';
import { KubeApi } from '@stocktake/kube';
import { nameOfCluster } from '@stocktake/placement';
import type { ClusterOptions } from '../cluster/options.ts';
import { loadModules } from '../modules.ts';
import { printable } from '../table.ts';
import { UsageError } from '../usage-error.ts';
import { formatPlacement } from './format.ts';
import type { LiveReport } from './report.ts';
import { Reporter } from './reporter.ts';

export interface PlacementOptions extends ClusterOptions {
  output: string;
  watch?: boolean;
  wait?: boolean;
  timeout?: number;
}

const DEFAULT_WAIT_SECONDS = 300;
const CLEAR_SCREEN = '\u001b[H\u001b[J';
const MAX_CAUSES = 10;

function render(reports: LiveReport[], { output, watch }: PlacementOptions): string {
  if (output === 'json') return JSON.stringify(reports, undefined, watch ? undefined : 2);
  const tables = reports.map((report) => formatPlacement(report, { isWide: output === 'wide' }));
  return tables.join('\n\n') || 'There is no Dividing Subscription.';
}

function notFound(wanted: string | undefined): string {
  return wanted === undefined
    ? 'there is no Dividing Subscription'
    : `there is no Dividing Subscription ${JSON.stringify(wanted)}: write NAME or NAMESPACE/NAME, or leave it out to see all`;
}

function whyNotReady(reports: LiveReport[]): string[] {
  return reports
    .filter(({ state }) => state !== 'ready')
    .flatMap((report) => {
      const inClusters = report.health.flatMap(({ cluster, why }) =>
        why ? [`${nameOfCluster(cluster)} ${why}`] : [],
      );
      const causes = [...inClusters, ...report.warnings];
      return (causes.length > 0 ? causes : ['some replicas are in no cluster']).map(
        (cause) => `${formatKey(report)}: ${cause}`,
      );
    });
}

function showChange(text: string, trouble: string | undefined, { output }: PlacementOptions): void {
  console.log(process.stdout.isTTY && output !== 'json' ? CLEAR_SCREEN + text : text);
  if (trouble) console.error(printable(`This may be out of date: ${trouble}`));
}

/** Follows the hub until the time is up or, under `--wait`, all is ready. */
async function follow(reporter: Reporter, options: PlacementOptions, seconds?: number) {
  const stop = new AbortController();
  const timer = seconds && setTimeout(() => stop.abort(), seconds * 1000);
  let [shown, reports] = ['', [] as LiveReport[]];
  try {
    for await (reports of reporter.watch(stop.signal)) {
      const [trouble] = reporter.hub.troubles.values();
      const text = render(reports, options);
      if (options.watch && text + trouble !== shown) showChange(text, trouble, options);
      shown = text + trouble;
      const isReady = reports.length > 0 && reports.every(({ state }) => state === 'ready');
      if (options.wait && isReady && !trouble) return { reports, isReady };
    }
    return { reports, isReady: false };
  } finally {
    clearTimeout(timer);
    stop.abort();
  }
}

async function waitUntilReady(
  reporter: Reporter,
  wanted: string | undefined,
  options: PlacementOptions,
) {
  const { timeout = DEFAULT_WAIT_SECONDS } = options;
  const { reports, isReady } = await follow(reporter, options, timeout);
  if (!options.watch) console.log(render(reports, options));
  if (isReady) return;
  const causes = [
    ...reporter.hub.troubles.values(),
    ...(reports.length > 0 ? whyNotReady(reports) : [notFound(wanted)]),
  ];
  throw new Error(
    [`not ready after ${timeout} s:`, ...causes.slice(0, MAX_CAUSES)].map(printable).join('\n  '),
  );
}

export async function placement(
  wanted: string | undefined,
  options: PlacementOptions,
): Promise<void> {
  const isFollowing = options.watch ?? options.wait;
  if (options.timeout !== undefined && !isFollowing)
    throw new UsageError('--timeout needs --wait or --watch');
  const [api, { parsers }] = await Promise.all([
    KubeApi.connect(options),
    loadModules(options.module),
  ]);
  try {
    const reporter = new Reporter(api, { ...options, parsers }, wanted);
    if (options.wait) return await waitUntilReady(reporter, wanted, options);
    if (options.watch) return void (await follow(reporter, options, options.timeout));
    await reporter.hub.load();
    const reports = await reporter.reports();
    if (wanted !== undefined && reports.length === 0) throw new Error(notFound(wanted));
    console.log(render(reports, options));
  } finally {
    await api.transport.close();
  }
}
