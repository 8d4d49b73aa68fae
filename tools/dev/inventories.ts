export interface Inventory {
  metadata: { name: string; namespace: string };
  spec?: {
    feeds?: {
      kind: string;
      name: string;
      desiredReplicas?: number;
      replicaJsonPath?: string;
      replicaRequirements?: { resources?: { requests?: Record<string, string> } };
    }[];
  };
}

/** A table of inventories exactly as the API server returned them. */
export function describeInventories(inventories: Inventory[]): string {
  if (inventories.length === 0) return 'No FeedInventory: no Dividing Subscription has one yet.';
  const header = ['FEEDINVENTORY', 'FEED', 'REPLICAS', 'REQUESTS', 'PATH'];
  const rows = inventories.flatMap(({ metadata, spec }) =>
    (spec?.feeds ?? []).map((feed) => [
      `${metadata.namespace}/${metadata.name}`,
      `${feed.kind} ${feed.name}`,
      `${feed.desiredReplicas ?? '-'}`,
      Object.entries(feed.replicaRequirements?.resources?.requests ?? {})
        .map(([name, amount]) => `${name}=${amount}`)
        .join(' ') || '-',
      feed.replicaJsonPath ?? '-',
    ]),
  );
  const table = [header, ...rows];
  const widths = header.map((_, column) =>
    table.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  return table
    .map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  '))
    .map((line) => line.trimEnd())
    .join('\n');
}
