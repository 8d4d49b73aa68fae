import type { Reading, ResourceList } from '@stocktake/parsers';

export function formatResources(list: ResourceList | undefined): string {
  return (
    Object.entries(list ?? {})
      .map(([name, amount]) => `${name}=${amount}`)
      .join(',') || '-'
  );
}

export function formatParser(reading: Reading | undefined): string {
  return reading?.parser ? `${reading.parser.name} (${reading.parser.origin})` : '-';
}
