import { Environment, type SourceRange } from '@marcbachmann/cel-js';
import { messageOf } from '@stocktake/core';
import { RE2JS } from 're2js';
import { FUNCTIONS } from './functions.ts';
import { CEL_LIMITS } from './limits.ts';
import { partsOf, type Meter } from './meter.ts';
import { meteredText } from './metered-text.ts';

const VARIABLES = ['object', 'spec', 'item', 'key', 'referenced', 'vars'] as const;

export type Variables = Record<(typeof VARIABLES)[number], unknown>;

/** What one evaluation draws on besides its variables. */
export interface Evaluation {
  meter: Meter;
  isKnownKind(object: unknown): boolean;
}

export interface Expression {
  /** CEL's name for the type of the result; `dyn` when that depends on the workload. */
  type: string;
  evaluate(variables: Variables, evaluation: Evaluation): unknown;
}

/** An expression that does not compile, or that failed on a workload. */
export class ExpressionError extends Error {}

const MAX_CACHED = 2000;

// Evaluation is synchronous, so the functions below can find theirs here.
let active: Evaluation | undefined;

function createEnvironment(sizeFactor: number): Environment {
  const limits = {
    maxAstNodes: CEL_LIMITS.nodes * sizeFactor,
    maxDepth: CEL_LIMITS.depth * sizeFactor,
  };
  const environment = new Environment({
    enableOptionalTypes: true,
    homogeneousAggregateLiterals: false,
    limits,
  });
  for (const name of VARIABLES) environment.registerVariable(name, 'dyn');
  for (const [signature, handler] of Object.entries(FUNCTIONS)) {
    environment.registerFunction(signature, handler as (...args: unknown[]) => unknown);
  }
  return environment.registerFunction(
    'known(dyn): bool',
    (object: unknown) => active?.isKnownKind(object) ?? false,
  );
}

function createEnvironments(): Record<'asWritten' | 'metered', Environment> {
  const withMeter = createEnvironment(8)
    .registerFunction('weighed(A): A', (value: unknown) => {
      active?.meter.weigh(value);
      return value;
    })
    .registerFunction('looped(A, int): A', (range: unknown, bodyCost: bigint) => {
      active?.meter.spend(partsOf(range).length * Number(bodyCost));
      return range;
    })
    .registerFunction('string.matchesRe2(string): bool', (text: string, pattern: string) => {
      active?.meter.spend(100 + text.length * pattern.length);
      return RE2JS.compile(pattern).matcher(text).find();
    });
  return { asWritten: createEnvironment(1), metered: withMeter };
}

let environments: ReturnType<typeof createEnvironments> | undefined;

function summaryOf(error: unknown): string {
  const summary = (error as { summary?: string }).summary ?? messageOf(error);
  return summary.replaceAll('matchesRe2', 'matches').slice(0, 300);
}

function positionOf(text: string, error: unknown): string {
  const lines = text.slice(0, (error as { range?: SourceRange }).range?.start ?? 0).split('\n');
  return `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
}

function compile(text: string): Expression {
  environments ??= createEnvironments();
  const { error, type = 'dyn' } = environments.asWritten.check(text);
  if (error) throw new ExpressionError(`${summaryOf(error)}, at ${positionOf(text, error)}`);
  const run = environments.metered.parse(meteredText(environments.asWritten.parse(text).ast));
  return {
    type,
    evaluate(variables, evaluation) {
      const { meter } = (active = evaluation);
      try {
        const result: unknown = run(variables);
        if (meter.breach) throw new Error(meter.breach);
        return result;
      } catch (cause) {
        throw new ExpressionError(meter.breach ?? summaryOf(cause), { cause });
      }
    },
  };
}

const cache = new Map<string, Expression>();

/** @throws ExpressionError with the position of the mistake. */
export function compileExpression(text: string): Expression {
  let expression = cache.get(text);
  if (!expression) {
    if (cache.size >= MAX_CACHED) cache.clear();
    cache.set(text, (expression = compile(text)));
  }
  return expression;
}
