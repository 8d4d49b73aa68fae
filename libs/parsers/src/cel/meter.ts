import { Optional, type ASTNode } from '@marcbachmann/cel-js';
import { CEL_LIMITS } from './limits.ts';

// CEL always ends, but nested loops and doubling values can take years to. The library has no
// budget, so each expression is rewritten to pay for its loops and for the values it handles.

/** Counts down what one workload's expressions may still spend. */
export class Meter {
  #left = CEL_LIMITS.cost;
  /** Kept, because `||` and `exists` swallow errors. */
  breach?: string;

  spend(cost: number): void {
    if ((this.#left -= cost) < 0) this.#refuse(`it costs more than ${CEL_LIMITS.cost} steps`);
  }

  /** Pays for each part of a value, as often as the part occurs in it. */
  weigh(value: unknown): void {
    this.spend(1);
    if (typeof value === 'string') {
      if (value.length > CEL_LIMITS.textLength)
        this.#refuse(`it handles text of over ${CEL_LIMITS.textLength} characters`);
      return this.spend(value.length >> 3);
    }
    const parts = partsOf(value);
    if (parts.length > CEL_LIMITS.listLength)
      this.#refuse(`it handles a list of over ${CEL_LIMITS.listLength} entries`);
    for (const part of parts) this.weigh(part);
  }

  #refuse(breach: string): never {
    this.#left = 0;
    throw new Error((this.breach ??= breach));
  }
}

export function partsOf(value: unknown): readonly unknown[] {
  if (typeof value !== 'object' || value === null) return [];
  if (Array.isArray(value)) return value;
  if (value instanceof Optional) return value.hasValue() ? [value.value()] : [];
  return value instanceof Map ? [...value.values()] : Object.values(value);
}

interface Node {
  op: string;
  args: unknown;
}

const LOOPS = new Set(['all', 'exists', 'exists_one', 'map', 'filter']);
const WEIGHED_OPERATORS = new Set(['+', '==', '!=', 'in']);
/** They take constant time, or need their arguments as written. */
const FREE_CALLS = new Set([
  'has',
  'bind',
  'or',
  'orValue',
  'hasValue',
  'value',
  'of',
  'none',
  'dyn',
  'type',
]);

const call = (name: string, ...args: Node[]): Node => ({ op: 'call', args: [name, args] });
const weighed = (node: Node): Node => (node.op === 'value' ? node : call('weighed', node));

function isNode(value: unknown): value is Node {
  return typeof value === 'object' && value !== null && 'op' in value;
}

function countNodes(value: unknown): number {
  if (Array.isArray(value)) return value.reduce((sum: number, part) => sum + countNodes(part), 0);
  return isNode(value) ? 1 + countNodes(value.args) : 0;
}

function rewriteParts(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(rewriteParts);
  return isNode(value) ? rewrite(value) : value;
}

function rewriteMethod([name, receiver, args]: [string, Node, Node[]]): Node {
  if (LOOPS.has(name)) {
    const bodyCost = { op: 'value', args: BigInt(countNodes(args)) };
    return { op: 'rcall', args: [name, call('looped', receiver, bodyCost), args] };
  }
  if (FREE_CALLS.has(name)) return { op: 'rcall', args: [name, receiver, args] };
  // JavaScript's regular expressions can backtrack for ever; RE2's, which CEL specifies, cannot.
  return {
    op: 'rcall',
    args: [name === 'matches' ? 'matchesRe2' : name, weighed(receiver), args.map(weighed)],
  };
}

function rewrite({ op, args: original }: Node): Node {
  const args = rewriteParts(original);
  if (op === 'rcall') return rewriteMethod(args as [string, Node, Node[]]);
  if (WEIGHED_OPERATORS.has(op)) return { op, args: (args as Node[]).map(weighed) };
  if (op !== 'call') return { op, args };
  const [name, values] = args as [string, Node[]];
  return call(name, ...(FREE_CALLS.has(name) ? values : values.map(weighed)));
}

/** The same expression, with calls to `weighed` and `looped` added. */
export function metered(ast: ASTNode): ASTNode {
  return weighed(rewrite(ast)) as ASTNode;
}
