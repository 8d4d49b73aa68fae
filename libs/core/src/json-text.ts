// Kubernetes has 64-bit integers. One that a number would change is read as a bigint, and written back as it came.
import { randomUUID } from 'node:crypto';
import { parse } from 'lossless-json';

const LONG_NUMBER = /[:,[]\s*-?\d{16}/;

function numberOf(text: string): number | bigint {
  const rounded = Number(text);
  return /^-?\d{16,}$/.test(text) && String(rounded) !== text ? BigInt(text) : rounded;
}

export function parseJson<T = unknown>(text: string): T {
  return (LONG_NUMBER.test(text) ? parse(text, undefined, numberOf) : JSON.parse(text)) as T;
}

/** `JSON.stringify`, for a value that may hold a bigint. */
export function toJson(
  value: unknown,
  replacer?: (key: string, value: unknown) => unknown,
): string {
  try {
    return JSON.stringify(value, replacer);
  } catch {
    const mark = randomUUID();
    const marked = JSON.stringify(value, (key, part: unknown) =>
      typeof part === 'bigint' ? `${mark}${part}` : replacer ? replacer(key, part) : part,
    );
    return marked.replace(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1');
  }
}
