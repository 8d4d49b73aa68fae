import { formatKey, parseKey } from '@stocktake/core';
import { formatTable, printable } from '../table.ts';
import type { FeedReport, PlacementReport } from './report.ts';

const cell = (value: unknown) =>
  value === undefined || value === null ? '-' : JSON.stringify(value).replace(/^"|"$/g, '');

function rowsOf(feed: FeedReport, clusters: string[]): string[][] {
  const { divided, replicas, shares, missing, followed } = feed;
  const count = divided || replicas === undefined ? cell(replicas) : `(${replicas})`;
  const unshared = followed.length > 0 ? 'shared' : 'whole';
  return [
    [
      `${feed.kind} ${formatKey(feed)}`,
      count,
      ...clusters.map((_, at) => (divided ? cell(shares?.[at]) : unshared)),
      missing > 0 ? String(missing) : '-',
    ],
    ...followed.map(({ field, whole, values }) => [`  ${field}`, cell(whole), ...values.map(cell)]),
  ];
}

export function formatCautions({ feeds, warnings }: PlacementReport): string[] {
  return [
    ...warnings.map((warning) => `Warning: ${warning}`),
    ...feeds.flatMap((feed) =>
      feed.cautions.map((caution) => `Caution: ${feed.kind} ${formatKey(feed)}: ${caution}`),
    ),
  ].map(printable);
}

/** Feeds down, and clusters across. */
export function formatPlacement(report: PlacementReport): string {
  const { clusters, feeds } = report;
  const header = [
    'FEED',
    'WANTED',
    ...clusters.map((cluster) => parseKey(cluster).name),
    'MISSING',
  ];
  const reasons = feeds
    .filter(({ divided, replicas }) => !divided && replicas !== undefined)
    .map((feed) => printable(`Whole: ${feed.kind} ${formatKey(feed)}: ${feed.reason}`));
  return [
    printable(`Subscription ${formatKey(report)}`),
    formatTable([header, ...feeds.flatMap((feed) => rowsOf(feed, clusters))]),
    ...reasons,
    ...formatCautions(report),
  ].join('\n');
}
