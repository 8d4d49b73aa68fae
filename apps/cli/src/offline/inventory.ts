import type { FeedOutcome } from '@stocktake/controllers';
import { toYaml } from '@stocktake/files';
import { totalRequests } from '@stocktake/parsers';
import { formatKey } from '@stocktake/sdk';
import { formatTable, printable } from '../table.ts';
import { computeInventories, type Computed } from './compute.ts';
import { formatParser, formatResources } from './format.ts';
import type { OfflineOptions } from './options.ts';

const HEADER = ['KIND', 'NAME', 'REPLICAS', 'PER REPLICA', 'TOTAL', 'PARSER'];

function rowOf({ feed, reading }: FeedOutcome): string[] {
  const running = reading?.component?.effectiveReplicas;
  return [
    feed.kind,
    formatKey(feed),
    String(reading?.entry.desiredReplicas ?? (running === undefined ? '-' : `(${running})`)),
    formatResources(reading?.entry.replicaRequirements.resources.requests),
    formatResources(reading && totalRequests(reading)),
    formatParser(reading),
  ];
}

function formatTables(computed: Computed[]): string {
  const tables = computed.map(({ inventory, outcomes }) => {
    const title =
      computed.length > 1 ? `${printable(`FeedInventory ${formatKey(inventory.metadata)}`)}\n` : '';
    return { title, rows: outcomes.map(rowOf) };
  });
  const hasWhole = tables.some(({ rows }) => rows.some((row) => row[2]?.startsWith('(')));
  const legend = hasWhole
    ? ['A count in brackets is not divided; "stocktake explain" says why.']
    : [];
  return [
    ...tables.map(({ title, rows }) => title + formatTable([HEADER, ...rows])),
    ...legend,
  ].join('\n\n');
}

export async function inventory(options: OfflineOptions): Promise<void> {
  const computed = await computeInventories(options);
  const list = {
    apiVersion: 'v1',
    kind: 'List',
    items: computed.map((result) => result.inventory),
  };
  if (options.output === 'json') console.log(JSON.stringify(list, undefined, 2));
  else if (options.output === 'yaml') process.stdout.write(toYaml(list));
  else console.log(formatTables(computed));
}
