import { toPointer, type FieldPath, type KubeObject } from '@stocktake/core';
import type { Rendered } from './chart.ts';
import { leafAt, leavesOf } from './leaves.ts';

/** A field that is not as it was. With no path, the whole object came or went. */
export interface Difference {
  key: string;
  object: KubeObject;
  path: FieldPath;
  /** It is so random that a change in it could not be seen. */
  isUnreadable?: boolean;
}

const PEM_BLOCK = /-----BEGIN [A-Z ]+-----[^-]*-----END [A-Z ]+-----/g;
const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;

/** Random text is compared word by word, since a list of peers can stand beside a password. */
function wordsOf({ kind }: KubeObject, path: FieldPath, value: unknown): string[] {
  const text = typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
  const isEncoded =
    ((kind === 'Secret' && path[0] === 'data') || text.length > 64) && BASE64.test(text);
  const decoded = isEncoded ? Buffer.from(text, 'base64').toString('latin1') : text;
  const plain = /^[\s -~]*$/.test(decoded) ? decoded : text;
  return plain.replace(PEM_BLOCK, 'PEM').split(/[\s,;:@"'&?=-]+/);
}

/** It only restarts pods, and what it is a digest of is compared too. */
function isChecksum(path: FieldPath): boolean {
  return path.at(-2) === 'annotations' && /checksum|hash/i.test(String(path.at(-1)));
}

/** Renders with the same values. What differs among them is the chart's random output. */
export class Baseline {
  readonly #repeats: Rendered[] = [];

  constructor(readonly first: Rendered) {}

  add(repeat: Rendered): void {
    this.#repeats.push(repeat);
  }

  isRandom(key: string, path: FieldPath): boolean {
    const value = leafAt(this.first.get(key), path);
    return this.#repeats.some((repeat) => leafAt(repeat.get(key), path) !== value);
  }

  /** What another render changes, random output aside. */
  *differencesOf(other: Rendered): Generator<Difference> {
    for (const [key, object] of new Map([...other, ...this.first])) {
      const [before, after] = [this.first.get(key), other.get(key)];
      if (before === after) continue;
      if (!before || !after) {
        yield { key, object, path: [] };
        continue;
      }
      const paths = new Map(
        [...leavesOf(before), ...leavesOf(after)].map(([path]) => [toPointer(path), path]),
      );
      for (const path of paths.values()) {
        const value = leafAt(after, path);
        if (value !== leafAt(before, path) && !isChecksum(path))
          yield* this.#judge({ key, object, path }, value);
      }
    }
  }

  #judge(difference: Difference, value: unknown): Difference[] {
    const { key, object, path } = difference;
    if (!this.isRandom(key, path)) return [difference];
    const [first = [], ...repeats] = [this.first, ...this.#repeats].map((one) =>
      wordsOf(object, path, leafAt(one.get(key), path)),
    );
    if (repeats.some(({ length }) => length !== first.length))
      return [{ ...difference, isUnreadable: true }];
    const words = wordsOf(object, path, value);
    const isSame = (word: string, at: number) =>
      word === words[at] || repeats.some((repeat) => repeat[at] !== word);
    return words.length === first.length && first.every(isSame) ? [] : [difference];
  }
}
