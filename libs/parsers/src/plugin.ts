import { isRecord, messageOf, type KubeObject } from '@stocktake/core';
import { isWorkloadError, show, WorkloadError } from './errors.ts';
import { Field } from './field.ts';
import type { Placement } from './pod/placement.ts';
import { readRequirements } from './pod/requirements.ts';
import { isPointer, splitPointer, valueAt } from './pointer.ts';
import { readyAt } from './readiness.ts';
import type { Component, WorkloadReader } from './workload.ts';

/** A kind that a parser reads. A `Resource` fits. Without a version, every version is read. */
export interface ParserKind {
  group: string;
  version?: string;
  kind: string;
}

type Quantities = Record<string, string | number>;

export interface ParseResult {
  /** The count that the workload states. Leave it out when it states none. */
  replicas?: number;
  /** What one replica needs; `podRequirements` works it out from a pod spec. */
  requirements?: Placement & { resources?: { requests?: Quantities; limits?: Quantities } };
  /** A JSON Pointer to the count. Without one, the workload is reported and not divided. */
  replicaPointer?: string;
  /** A JSON Pointer to the number of ready replicas, such as `/status/readyReplicas`. */
  readyPointer?: string;
}

/** A parser written in code. It goes before every other parser of its kind. */
export interface Parser<Workload extends KubeObject = KubeObject> {
  name: string;
  kind: ParserKind | readonly ParserKind[];
  parse(workload: Workload): ParseResult;
}

export function kindsOf({ kind }: Pick<Parser, 'kind'>): readonly ParserKind[] {
  return [kind].flat();
}

function isKind(value: unknown): boolean {
  if (!isRecord(value)) return false;
  const { group, kind, version = '' } = value;
  return [group, kind, version].every((part) => typeof part === 'string') && kind !== '';
}

export function isParser(value: unknown): value is Parser {
  if (!isRecord(value) || typeof value.parse !== 'function') return false;
  const kinds = [value.kind].flat();
  return typeof value.name === 'string' && kinds.length > 0 && kinds.every(isKind);
}

/** Declares a parser plugin. Export it from a file that `--module` names. */
export function defineParser<Workload extends KubeObject = KubeObject>(
  parser: Parser<Workload>,
): Parser<Workload> {
  if (isParser(parser) && parser.name !== '') return parser;
  throw new TypeError(
    'defineParser needs a name, a kind such as { group: "example.com", kind: "Foo" }, and a parse function',
  );
}

function pluginFault(problem: string, fix = 'correct the plugin'): WorkloadError {
  return new WorkloadError({ problem, fix, path: [] });
}

function callParse(parser: Parser, workload: KubeObject): Field {
  let result: unknown;
  try {
    // A copy, so that a plugin cannot change what the pointer is checked against.
    result = parser.parse(structuredClone(workload));
  } catch (error) {
    if (isWorkloadError(error)) throw error;
    throw pluginFault(`parse() threw: ${messageOf(error)}`, 'correct the workload or the plugin');
  }
  if (result instanceof Promise) {
    result.catch(() => undefined);
    throw pluginFault('parse() returned a promise', 'make it synchronous');
  }
  if (!isRecord(result)) throw pluginFault(`parse() returned ${show(result)}, not an object`);
  return Field.root(result, { parserPath: ['parse'] });
}

function pointerIn(field: Field, example: string): string | undefined {
  const pointer = field.string() || undefined;
  if (pointer === undefined || isPointer(pointer)) return pointer;
  throw pluginFault(`${show(pointer)} is not a JSON Pointer`, `write one like ${example}`);
}

function readComponent(result: Field, workload: KubeObject): Component {
  const pointer = pointerIn(result.get('replicaPointer'), '/spec/replicas');
  const readyPointer = pointerIn(result.get('readyPointer'), '/status/readyReplicas');
  const path = splitPointer(pointer ?? '');
  const stated = pointer ? Field.root(workload).at(path).count() : undefined;
  const replicas = result.get('replicas').count();
  if (pointer && replicas !== undefined && stated !== undefined && stated !== replicas) {
    throw new WorkloadError({
      problem: `holds ${show(valueAt(workload, path))}, but the plugin counted ${replicas}`,
      fix: 'make replicaPointer lead to the count',
      path,
    });
  }
  return {
    name: 'main',
    // A count that the pointer does not lead to is the plugin's default: reported, never divided.
    replicas: replicas === undefined ? undefined : stated,
    replicaPointer: pointer,
    effectiveReplicas: replicas,
    replicasSource: replicas === undefined ? undefined : 'the plugin',
    readyIn: readyPointer === undefined ? undefined : readyAt(readyPointer),
    requirements: readRequirements(result.get('requirements')),
    pods: [],
  };
}

export function pluginReader(parser: Parser): WorkloadReader {
  return {
    name: parser.name,
    origin: 'plugin',
    read: (workload) => ({ components: [readComponent(callParse(parser, workload), workload)] }),
  };
}
