import { formatKey } from '@stocktake/core';
import { nameOfCluster } from '@stocktake/placement';
import { formatTable } from '../table.ts';
import {
  placedIn,
  tally,
  type FeedReport,
  type LiveReport,
  type PlacementReport,
} from './report.ts';

type Report = PlacementReport & Partial<LiveReport>;

const MAX_ACROSS = 6;
const MAX_WIDTH = 120;

const cell = (value: unknown) =>
  value === undefined || value === null ? '-' : JSON.stringify(value).replace(/^"|"$/g, '');

export const labelOf = (feed: FeedReport) => `${feed.kind} ${formatKey(feed)}`;

export function wantedOf({ divided, replicas }: FeedReport): string {
  return divided || replicas === undefined ? cell(replicas) : `(${replicas})`;
}

const missingOf = ({ missing }: FeedReport) => (missing > 0 ? String(missing) : '-');

/** Feeds down, and clusters across. */
function across({ clusters }: Report, feeds: FeedReport[]): string {
  const rows = feeds.flatMap((feed) => {
    const { divided, shares, ready, followed } = feed;
    const unshared = followed.length > 0 ? 'shared' : 'whole';
    const placed = clusters.map((_, at) => (divided ? cell(shares?.[at]) : unshared));
    return [
      [labelOf(feed), wantedOf(feed), ...placed, missingOf(feed)],
      ...(ready?.length ? [['  ready', '', ...ready.map((count) => tally([count]))]] : []),
      ...followed.map(({ field, whole, values }) => [
        `  ${field}`,
        cell(whole),
        ...values.map(cell),
      ]),
    ];
  });
  return formatTable([['FEED', 'WANTED', ...clusters.map(nameOfCluster), 'MISSING'], ...rows]);
}

function rangeOf(values: unknown[]): string {
  const cells = [...new Set(values.map(cell))].sort((a, b) =>
    a.localeCompare(b, 'en', { numeric: true }),
  );
  return `${cells.length > 1 ? `${cells[0]} to ${cells.at(-1)}` : cells[0]} each`;
}

function totals({ clusters, health }: Report, feeds: FeedReport[]): string {
  const rows = feeds.flatMap((feed) => [
    feed.workload
      ? [
          labelOf(feed),
          wantedOf(feed),
          tally(clusters.map((_, at) => placedIn(feed, at))),
          ...(feed.ready ? [tally(feed.ready)] : []),
          missingOf(feed),
        ]
      : [labelOf(feed)],
    ...feed.followed.map(({ field, whole, values }) => [
      `  ${field}`,
      cell(whole),
      rangeOf(values),
    ]),
  ]);
  return formatTable([
    ['FEED', 'WANTED', 'PLACED', ...(health ? ['READY'] : []), 'MISSING'],
    ...rows,
  ]);
}

/** `ready/placed` of some workloads together, or only what is placed where nothing is observed. */
export function countsIn(feeds: readonly FeedReport[], cluster: number): string {
  const placed = tally(feeds.map((feed) => placedIn(feed, cluster)));
  return feeds.some(({ ready }) => ready)
    ? `${tally(feeds.map(({ ready }) => ready?.[cluster]))}/${placed}`
    : placed;
}

/** Clusters down, with a column for each workload if they fit, and else with their sum. */
function down({ clusters, health }: Report, workloads: FeedReport[], isWide: boolean): string[] {
  const table = (columns: [string, FeedReport[]][]) =>
    formatTable([
      ['CLUSTER', ...(health ? ['STATE'] : []), ...columns.map(([title]) => title)],
      ...clusters.map((cluster, at) => [
        nameOfCluster(cluster),
        ...(health ? [health[at]?.state ?? ''] : []),
        ...columns.map(([, feeds]) => countsIn(feeds, at)),
      ]),
    ]);
  const isAmbiguous = (feed: FeedReport) =>
    workloads.some((other) => other !== feed && other.name === feed.name);
  const each = table(
    workloads.map((feed) => [isAmbiguous(feed) ? labelOf(feed) : feed.name, [feed]]),
  );
  const legend = health ? ['Each cell is ready/placed, and ? is unknown.'] : [];
  if (isWide || each.indexOf('\n') <= MAX_WIDTH) return [each, ...legend];
  return [
    table([['REPLICAS', workloads]]),
    ...legend,
    'For a column for each workload, add -o wide.',
  ];
}

export function formatTables(report: Report, feeds: FeedReport[], isWide: boolean): string[] {
  if (report.clusters.length <= MAX_ACROSS) return feeds.length > 0 ? [across(report, feeds)] : [];
  const workloads = feeds.filter(({ workload }) => workload);
  return [
    ...(feeds.length > 0 ? [totals(report, feeds), ''] : []),
    ...down(report, workloads, isWide),
  ];
}
