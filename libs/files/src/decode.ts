import { isUtf8 } from 'node:buffer';
import { encodingOf } from '@stocktake/core';
import { InputError, type FieldPath } from './input-error.ts';

/** Text from UTF-8, or from the UTF-16 that Windows PowerShell writes. Other bytes become U+FFFD. */
export function decode(bytes: Buffer, file: string): string {
  if (bytes.length >= 4 && (bytes.readUInt16LE(0) === 0 || bytes.readUInt16LE(2) === 0)) {
    throw new InputError({ file }, 'this is UTF-32, or not text: save it as UTF-8');
  }
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-8') return bytes.toString('utf8');
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new InputError({ file }, 'this is broken UTF-16, or not text: save it as UTF-8');
  }
}

/** Whether `decode` had to replace bytes, as for a file saved in a legacy code page. */
export function isLossy(bytes: Buffer): boolean {
  return encodingOf(bytes) === 'utf-8' && !isUtf8(bytes);
}

/** The first key or value that holds a replaced byte. */
export function findReplacement(value: unknown, path: FieldPath = []): FieldPath | undefined {
  if (typeof value === 'string') return value.includes('\uFFFD') ? path : undefined;
  if (typeof value !== 'object' || value === null) return undefined;
  for (const [key, part] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
    const found = findReplacement(key, [...path, key]) ?? findReplacement(part, [...path, key]);
    if (found) return found;
  }
  return undefined;
}

/** The line, counted from 1, that holds the character at `offset`. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', at + 1)) line++;
  return line;
}
