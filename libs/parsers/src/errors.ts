import { formatPath, type FieldPath } from './pointer.ts';

/** Where a parser came from, in order of precedence. `built-in` ranks with `catalogue`. */
export type ParserOrigin = 'plugin' | 'WorkloadParser' | 'built-in' | 'catalogue' | 'inference';

export interface ParserIdentity {
  name: string;
  origin: ParserOrigin;
}

export interface ObjectReference {
  apiVersion: string;
  kind: string;
  name: string;
  /** Absent for a cluster-scoped object, and when the workload itself states none. */
  namespace?: string;
}

export interface Fault {
  problem: string;
  fix: string;
  /** The field at fault; empty when no one field is. */
  path: FieldPath;
  /** Set when `path` is in a referenced object and not in the workload. */
  object?: ObjectReference;
  parser?: ParserIdentity;
  /** The field of the WorkloadParser whose expression failed or gave the value. */
  parserPath?: FieldPath;
}

/** The field and what is wrong with it. */
export function describeCause({ problem, path, object }: Fault): string {
  const field = [object && `${object.kind} ${object.name}`, formatPath(path)].filter(Boolean);
  return field.length > 0 ? `${field.join(', ')}: ${problem}` : problem;
}

function describeFault(fault: Fault): string {
  const { fix, parser, parserPath } = fault;
  const reader = [
    parser && `${parser.origin} parser ${parser.name}`.replace('Parser parser', 'Parser'),
    parserPath && formatPath(parserPath),
  ].filter(Boolean);
  return `${describeCause(fault)}; ${fix}${reader.length > 0 ? ` (${reader.join(', ')})` : ''}`;
}

/** A workload that cannot be read. The message holds the field, problem, fix and parser. */
export class WorkloadError extends Error {
  override readonly name = 'WorkloadError';

  constructor(readonly fault: Fault) {
    super(describeFault(fault));
  }
}

/** By name, because a user's module may hold its own copy of the class. */
export function isWorkloadError(error: unknown): error is WorkloadError {
  return error instanceof Error && error.name === 'WorkloadError';
}

/** A value as an error message shows it: short, and never the contents of a map or list. */
export function show(value: unknown): string {
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'object' && value !== null) return 'a map';
  if (typeof value !== 'string') return String(value);
  return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
}
