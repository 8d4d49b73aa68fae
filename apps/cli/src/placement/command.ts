import { formatKey } from '@stocktake/core';
import { KubeApi } from '@stocktake/kube';
import { nameOfCluster } from '@stocktake/placement';
import type { ClusterOptions } from '../cluster/options.ts';
import { loadModules } from '../modules.ts';
import { printable } from '../table.ts';
import { UsageError } from '../usage-error.ts';
import { describeCause, formatPlacement } from './format.ts';
import type { LiveReport } from './report.ts';
import { Reporter } from './reporter.ts';

export interface PlacementOptions extends ClusterOptions {
  output: string;
  allNamespaces?: boolean;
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
      const causes = [...inClusters, ...describeCause(report), ...report.warnings];
      return (causes.length > 0 ? causes : ['some replicas are in no cluster']).map(
        (cause) => `${formatKey(report)}: ${cause}`,
      );
    });
}

function showChange(text: string, trouble: string | undefined, { output }: PlacementOptions): void {
  console.log(process.stdout.isTTY && output !== 'json' ? CLEAR_SCREEN + text : text);
  if (trouble) console.error(printable(`This may be out of date: ${trouble}`));
}

const isReady = (reports: LiveReport[]) =>
  reports.length > 0 && reports.every(({ state }) => state === 'ready');

/** Gives the last reports: when the time is up or, under `--wait`, when all are ready or one has stalled. */
async function follow(reporter: Reporter, options: PlacementOptions): Promise<LiveReport[]> {
  let shown = '';
  let reports: LiveReport[] = [];
  for await (reports of reporter.watch()) {
    const { trouble } = reporter;
    const text = render(reports, options);
    if (options.watch && text + trouble !== shown) showChange(text, trouble, options);
    shown = text + trouble;
    if (options.wait && (isReady(reports) || reports.some(({ isStalled }) => isStalled))) break;
  }
  return reports;
}

async function waitUntilReady(
  reporter: Reporter,
  wanted: string | undefined,
  options: PlacementOptions,
) {
  const reports = await follow(reporter, options);
  if (!options.watch) console.log(render(reports, options));
  if (isReady(reports)) return;
  const stalled = reports.filter(({ isStalled }) => isStalled);
  const causes = [
    ...(reporter.trouble ? [reporter.trouble] : []),
    ...(reports.length > 0
      ? whyNotReady(stalled.length > 0 ? stalled : reports)
      : [notFound(wanted)]),
  ];
  const heading =
    stalled.length > 0
      ? 'not ready, and stalled:'
      : `not ready after ${options.timeout ?? DEFAULT_WAIT_SECONDS} s:`;
  throw new Error([heading, ...causes.slice(0, MAX_CAUSES)].map(printable).join('\n  '));
}

async function printOnce(
  reporter: Reporter,
  wanted: string | undefined,
  options: PlacementOptions,
) {
  await reporter.load();
  const reports = await reporter.reports();
  if (wanted !== undefined && reports.length === 0) throw new Error(notFound(wanted));
  console.log(render(reports, options));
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
  const stop = new AbortController();
  const seconds = options.timeout ?? (options.wait ? DEFAULT_WAIT_SECONDS : undefined);
  const timer = seconds && setTimeout(() => stop.abort(), seconds * 1000);
  try {
    const reporter = new Reporter(
      api,
      { ...options, parsers },
      wanted,
      isFollowing ? stop.signal : undefined,
    );
    if (options.wait) await waitUntilReady(reporter, wanted, options);
    else if (options.watch) await follow(reporter, options);
    else await printOnce(reporter, wanted, options);
  } finally {
    clearTimeout(timer);
    stop.abort();
    await api.transport.close();
  }
}
