import type { State } from 'js-yaml';
import { isMapping, type Mapping } from './expand.ts';
import type { FieldPath } from './input-error.ts';
import { isMergeKey, loadYaml } from './yaml.ts';

interface Node {
  line: number;
  value?: unknown;
  isKey?: boolean;
  children: Node[];
}

type Lines = Map<string, number>;

/**
 * Loads `text` again, this time noting where each key and item is. The function returned gives the
 * line, counted from 0, of a field, or else of its nearest parent. A path starts with a document's index.
 */
export function indexLines(text: string): (path: FieldPath) => number {
  const linesIn = new Map<unknown, Lines>();
  const open: Node[] = [];
  const colon = /[ \t]*:/y;

  const documents = loadYaml(text, (event, state: State) => {
    if (event === 'open') return void open.push({ line: state.line, children: [] });
    const node = open.pop()!;
    node.value = state.result;
    colon.lastIndex = state.position;
    node.isKey = colon.test(state.input);
    if (node.isKey) node.line = state.line;
    // The parser closes some nodes twice, and an alias repeats its anchor: the first time counts.
    if (typeof node.value === 'object' && !linesIn.has(node.value))
      linesIn.set(node.value, linesOf(node));
    open.at(-1)?.children.push({ ...node, children: [] });
  });

  return ([document, ...path]) => {
    let value = documents[Number(document)];
    // A document starts at its first field, past any separator and comments.
    let line = linesIn.get(value)?.values().next().value ?? 0;
    for (const key of path.map(String)) {
      const holder = isMapping(value) ? holderOf(value, key) : (value as Mapping | null);
      if (typeof holder !== 'object' || holder === null) break;
      line = linesIn.get(holder)?.get(key) ?? line;
      value = holder[key];
    }
    return line;
  };
}

function linesOf({ value, children }: Node): Lines {
  if (!Array.isArray(value)) {
    return new Map(
      children.filter((child) => child.isKey).map((key) => [String(key.value), key.line]),
    );
  }
  // An empty item has no node, so items are matched by value.
  const lines: Lines = new Map();
  let next = 0;
  value.forEach((item, index) => {
    const child = children[next];
    if (child && Object.is(child.value, item)) lines.set(String(index), children[next++]!.line);
  });
  return lines;
}

/** The mapping that supplies `key`: this one, or one merged into it. */
function holderOf(mapping: Mapping, key: string, seen = new Set<Mapping>()): Mapping | undefined {
  if (seen.has(mapping)) return undefined;
  seen.add(mapping);
  for (const candidate of Object.keys(mapping).reverse()) {
    if (candidate === key) return mapping;
    if (!isMergeKey(candidate)) continue;
    for (const merged of [mapping[candidate]].flat().filter(isMapping)) {
      const holder = holderOf(merged, key, seen);
      if (holder) return holder;
    }
  }
  return undefined;
}
