import { groupOf, type KubeObject } from '@stocktake/core';
import type { WorkloadParser } from '@stocktake/types';
import { catalogueParsers } from './catalogue.ts';
import { parserFor } from './declarative/conflicts.ts';
import { declarativeReader } from './declarative/reader.ts';
import type { ParserIdentity } from './errors.ts';
import type { CrdSummary } from './inference/crd-summary.ts';
import { inferParser } from './inference/infer.ts';
import type { ParserKind } from './plugin.ts';
import { ParserRegistry } from './registry.ts';
import type { WorkloadReader } from './workload.ts';

/** Where parsers come from. */
export interface Parsers {
  /** Users' plugins. Default: the built-in parsers alone. */
  registry?: ParserRegistry;
  /** Those that target other kinds are ignored. Conflicts are resolved here. */
  workloadParsers?: readonly WorkloadParser[];
  /** A kind's CRD. Called only when no parser knows the kind. */
  crd?: (kind: ParserKind) => CrdSummary | undefined;
}

export interface Choice {
  reader: WorkloadReader;
  document?: WorkloadParser;
}

const builtInOnly = new ParserRegistry();

export function declared(document: WorkloadParser, origin: ParserIdentity['origin']): Choice {
  return { reader: declarativeReader(document, origin), document };
}

function kindOf({ apiVersion, kind }: KubeObject): Required<ParserKind> {
  return {
    group: groupOf(apiVersion),
    version: apiVersion.slice(apiVersion.indexOf('/') + 1),
    kind,
  };
}

export function inferredParser(workload: KubeObject, parsers: Parsers): Choice | undefined {
  const kind = kindOf(workload);
  const crd = parsers.crd?.(kind);
  const inferred = crd && inferParser(workload, kind, crd);
  return inferred && declared(inferred, 'inference');
}

/** A plugin, a WorkloadParser, a built-in or catalogue parser, or one inferred from the CRD. */
export function chooseParser(workload: KubeObject, parsers: Parsers): Choice | undefined {
  const kind = kindOf(workload);
  const coded = (parsers.registry ?? builtInOnly).find(kind);
  if (coded?.origin === 'plugin') return { reader: coded };
  const applied = parserFor(kind, parsers.workloadParsers ?? []);
  if (applied) return declared(applied, 'WorkloadParser');
  if (coded) return { reader: coded };
  const listed = parserFor(kind, catalogueParsers(kind.group));
  return listed ? declared(listed, 'catalogue') : inferredParser(workload, parsers);
}
