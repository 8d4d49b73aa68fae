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

/** Under `--watch` it prints each new state. Under `--wait` alone it prints the last. */
async function follow(reporter: Reporter, wanted: string | undefined, options: PlacementOptions) {
  const { watch, wait, timeout = wait ? DEFAULT_WAIT_SECONDS : undefined } = options;
  const stop = new AbortController();
  const timer = timeout === undefined ? undefined : setTimeout(() => stop.abort(), timeout * 1000);
  const clears = process.stdout.isTTY && options.output !== 'json';
  let [shown, last] = ['', [] as LiveReport[]];
  try {
    for await (last of reporter.watch(stop.signal)) {
      const [trouble] = reporter.hub.troubles.values();
      const isDone =
        wait && !trouble && last.length > 0 && last.every(({ state }) => state === 'ready');
      const text = render(last, options);
      if (text !== shown && (watch || isDone))
        console.log(clears && watch ? CLEAR_SCREEN + text : text);
      if (trouble && watch) console.error(printable(`This may be out of date: ${trouble}`));
      shown = watch ? text : '';
      if (isDone) return;
    }
  } finally {
    clearTimeout(timer);
    stop.abort();
  }
  if (!wait) return;
  if (!watch) console.log(render(last, options));
  const causes = [
    ...reporter.hub.troubles.values(),
    ...(last.length > 0 ? whyNotReady(last) : [notFound(wanted)]),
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
    if (isFollowing) return await follow(reporter, wanted, options);
    await reporter.hub.load();
    const reports = await reporter.reports();
    if (wanted !== undefined && reports.length === 0) throw new Error(notFound(wanted));
    console.log(render(reports, options));
  } finally {
    await api.transport.close();
  }
}
