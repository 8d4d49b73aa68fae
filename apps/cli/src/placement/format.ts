import { formatKey, parseKey } from '@stocktake/core';
import { listed } from '@stocktake/placement';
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

/** Clusters with the same reason share a line. */
function formatChoices({ choices = [] }: PlacementReport): string[] {
  const groups = new Map<string, string[]>();
  for (const { cluster, isBound, reason } of choices) {
    const key = JSON.stringify([isBound ? 'Bound' : 'Not bound', reason]);
    groups.set(key, [...(groups.get(key) ?? []), parseKey(cluster).name]);
  }
  return [...groups].map(([key, names]) => {
    const [label, reason] = JSON.parse(key) as [string, string];
    return printable(`${label}: ${names.length > 1 ? 'each of ' : ''}${listed(names)} ${reason}.`);
  });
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
    .filter(({ divided, replicas, reason }) => !divided && replicas !== undefined && reason)
    .map((feed) => printable(`Whole: ${feed.kind} ${formatKey(feed)}: ${feed.reason}`));
  return [
    printable(`Subscription ${formatKey(report)}`),
    formatTable([header, ...feeds.flatMap((feed) => rowsOf(feed, clusters))]),
    ...(report.reasons ?? []).map(printable),
    ...formatChoices(report),
    ...reasons,
    ...formatCautions(report),
  ].join('\n');
}
