import type { FieldPath } from './input-error.ts';
import { limits } from './limits.ts';
import { isMergeKey } from './yaml.ts';

export type Mapping = Record<string, unknown>;

export function isMapping(value: unknown): value is Mapping {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** What one file may still expand to. */
export interface Allowance {
  values: number;
  characters: number;
}

export function allowanceFor(text: string): Allowance {
  return {
    values: text.length + limits.aliasedValues,
    characters: text.length + limits.aliasedCharacters,
  };
}

/** Copies a loaded document into plain JSON: aliases expanded, merges applied, null fields left out unless kept. */
export function expand(
  document: unknown,
  allowance: Allowance,
  refuse: (path: FieldPath, problem: string) => Error,
  { keepsNulls = false } = {},
): unknown {
  const path: (string | number)[] = [];

  function spend(value: unknown, depth: number): void {
    if (typeof value === 'string') allowance.characters -= value.length;
    if (--allowance.values < 0 || allowance.characters < 0) {
      throw refuse(
        path.slice(0, 3),
        'aliases expand too far: repeat less through anchors, or split the file',
      );
    }
    if (depth > limits.depth) {
      throw refuse(
        path.slice(0, 3),
        `nested more than ${limits.depth} levels deep: flatten it, and let no anchor contain itself`,
      );
    }
  }

  function copy(value: unknown, depth: number): unknown {
    spend(value, depth);
    if (Array.isArray(value)) return value.map((item, index) => copyAt(index, item, depth));
    if (isMapping(value)) return copyFields(value, {}, depth);
    if (typeof value === 'number' && !Number.isFinite(value)) {
      throw refuse(path, 'this number is not finite: write a finite one, or put it in quotes');
    }
    return typeof value === 'string' && isMergeKey(value) ? '<<' : value;
  }

  function copyAt(step: string | number, value: unknown, depth: number): unknown {
    path.push(step);
    const copied = copy(value, depth + 1);
    path.pop();
    return copied;
  }

  function copyFields(from: Mapping, into: Mapping, depth: number): Mapping {
    for (const key of Object.keys(from)) {
      const value = from[key];
      spend(key, depth);
      // This is how the parser names a key that is itself a mapping, as in `{{ .Values.count }}`.
      if (key === '[object Object]')
        throw refuse(path, 'this looks like a template: render it first, as with helm template');
      if (isMergeKey(key)) merge(value, into, depth + 1);
      else if (value !== null || keepsNulls) setField(into, key, copyAt(key, value, depth));
      // The API server reads a label with no value as an empty one, which Manifests rely on.
      else if (path.at(-1) === 'labels' && path.at(-2) === 'metadata') setField(into, key, '');
      else delete into[key];
    }
    return into;
  }

  function merge(sources: unknown, into: Mapping, depth: number): void {
    // Of several, the first wins.
    for (const source of [sources].flat().reverse()) {
      spend(source, depth);
      if (!isMapping(source))
        throw refuse(path, '<< merges only mappings: give it an alias of one, or a list of those');
      copyFields(source, into, depth);
    }
  }

  return copy(document, 0);
}

function setField(mapping: Mapping, key: string, value: unknown): void {
  if (key !== '__proto__') mapping[key] = value;
  else
    Object.defineProperty(mapping, key, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    });
}
