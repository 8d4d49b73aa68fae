import type { ASTNode } from '@marcbachmann/cel-js';

// CEL always ends, but nested loops and doubling values can take years to. The library has no
// budget, so each expression is rewritten to pay for its loops and for the values it handles.
// Its own serializer is no help here: it drops the brackets from `a - (b - c)`.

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

function countNodes(value: unknown): number {
  if (Array.isArray(value)) return value.reduce((sum: number, part) => sum + countNodes(part), 0);
  const isNode = typeof value === 'object' && value !== null && 'op' in value;
  return isNode ? 1 + countNodes((value as ASTNode).args) : 0;
}

function weighed(node: ASTNode): string {
  return `weighed(${print(node)})`;
}

function printCall(name: string, args: ASTNode[], receiver?: ASTNode): string {
  const operand = FREE_CALLS.has(name) || LOOPS.has(name) ? print : weighed;
  // JavaScript's regular expressions can backtrack for ever; RE2's, which CEL specifies, cannot.
  const call = `${name === 'matches' ? 'matchesRe2' : name}(${args.map(operand).join(', ')})`;
  if (!receiver) return call;
  return `${LOOPS.has(name) ? `looped(${print(receiver)}, ${countNodes(args)})` : operand(receiver)}.${call}`;
}

function printOperation(op: string, args: ASTNode | ASTNode[]): string {
  const [first, second, third] = [args].flat().map(WEIGHED_OPERATORS.has(op) ? weighed : print);
  if (op === '[]' || op === '[?]') return `${first}${op.slice(0, -1)}${second}]`;
  if (op === '?:') return `(${first} ? ${second} : ${third})`;
  return second === undefined ? `(${op.charAt(0)}${first})` : `(${first} ${op} ${second})`;
}

function print(node: ASTNode): string {
  switch (node.op) {
    case 'value':
      return `(${node.input.slice(node.range.start, node.range.end)})`;
    case 'id':
      return node.args;
    case '.':
    case '.?':
      return print(node.args[0]) + node.op + node.args[1];
    case 'list':
      return `[${node.args.map(print).join(', ')}]`;
    case 'map':
      return `{${node.args.map((entry) => entry.map(print).join(': ')).join(', ')}}`;
    case 'call':
      return printCall(...node.args);
    case 'rcall':
      return printCall(node.args[0], node.args[2], node.args[1]);
    default:
      return printOperation(node.op, node.args);
  }
}

/** The same expression, with calls to `weighed` and `looped` added. */
export const meteredText = weighed;
