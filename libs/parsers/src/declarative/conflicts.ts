import type { WorkloadParser } from '@stocktake/types';
import type { ParserKind } from '../plugin.ts';

function reads(
  { spec: { target } }: WorkloadParser,
  { group, kind, version }: ParserKind,
): boolean {
  const isVersionRead =
    version === undefined || !target.versions?.length || target.versions.includes(version);
  return target.group === group && target.kind === kind && isVersionRead;
}

function overlap(a: WorkloadParser, b: WorkloadParser): boolean {
  const { versions, ...kind } = a.spec.target;
  return versions?.length
    ? versions.some((version) => reads(b, { ...kind, version }))
    : reads(b, kind);
}

/** The oldest wins, so that applying a parser never displaces one that is in use. */
function inUse(parsers: readonly WorkloadParser[]): WorkloadParser[] {
  const rank = ({ metadata }: WorkloadParser) =>
    `${metadata.creationTimestamp ?? '~'} ${metadata.name}`;
  const winners: WorkloadParser[] = [];
  for (const parser of parsers.toSorted((a, b) => (rank(a) < rank(b) ? -1 : 1))) {
    if (!winners.some((winner) => overlap(winner, parser))) winners.push(parser);
  }
  return winners;
}

/** The parser that is used in place of this one, if any. */
export function findConflict(
  parser: WorkloadParser,
  all: readonly WorkloadParser[],
): WorkloadParser | undefined {
  const others = all.filter(({ metadata }) => metadata.name !== parser.metadata.name);
  const winners = inUse([...others, parser]);
  return winners.includes(parser) ? undefined : winners.find((winner) => overlap(winner, parser));
}

export function parserFor(
  kind: Required<ParserKind>,
  parsers: readonly WorkloadParser[],
): WorkloadParser | undefined {
  const ofKind = parsers.filter((parser) => reads(parser, { ...kind, version: undefined }));
  return inUse(ofKind).find((parser) => reads(parser, kind));
}
