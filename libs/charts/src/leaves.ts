import type { FieldPath } from '@stocktake/core';

type Tree = Record<string | number, unknown>;

const isTree = (value: unknown): value is Tree => typeof value === 'object' && value !== null;

/** Every scalar within a value, with the way to it. */
export function* leavesOf(value: unknown, path: FieldPath = []): Generator<[FieldPath, unknown]> {
  if (!isTree(value)) {
    yield [path, value];
    return;
  }
  for (const [key, part] of Array.isArray(value) ? value.entries() : Object.entries(value))
    yield* leavesOf(part, [...path, key]);
}

export function leafAt(value: unknown, path: FieldPath): unknown {
  return path.reduce(
    (tree: unknown, key) => (isTree(tree) && Object.hasOwn(tree, key) ? tree[key] : undefined),
    value,
  );
}

/** A copy, with maps made where the way lacks them. */
export function withLeaf(tree: unknown, [key, ...rest]: FieldPath, leaf: unknown): unknown {
  if (key === undefined) return leaf;
  const part = withLeaf(leafAt(tree, [key]), rest, leaf);
  return Array.isArray(tree)
    ? tree.with(Number(key), part)
    : { ...(isTree(tree) && tree), [key]: part };
}
