// An agent's error can quote the objects that it failed to apply, and a Placement must hold no secret.
import { recordAt, textAt, textsOf } from '@stocktake/placement';
import { decode, objectsIn, type Delivered } from './delivered.ts';

const MAX_LENGTH = 300;
/** A shorter text is found in most sentences, and hides nothing. */
const MIN_SECRET_LENGTH = 4;
const OMITTED = '…';

function textsBelow(value: unknown): string[] {
  if (typeof value === 'object' && value !== null) return Object.values(value).flatMap(textsBelow);
  return typeof value === 'string' || typeof value === 'number' ? [String(value)] : [];
}

function secretsIn(object: unknown): string[] {
  if (textAt(object, 'kind') !== 'Secret') return textsOf(object);
  const encoded = textsBelow(recordAt(object, 'data'));
  const decoded = encoded.map((text) => Buffer.from(text, 'base64').toString());
  return [...encoded, ...decoded, ...textsBelow(recordAt(object, 'stringData'))];
}

/** Gives the text without whatever stands in braces, where Go prints whole objects. */
function withoutDumps(text: string): string {
  let depth = 0;
  let kept = '';
  for (const character of text) {
    if (character === '{' && depth++ === 0) kept += `{${OMITTED}}`;
    else if (character === '}' && depth > 0) depth--;
    else if (depth === 0) kept += character;
  }
  return kept;
}

/** Gives a cluster's error, short and with no variable, setting, secret or value of a chart in it. */
export function scrubError(error: string, delivered: Delivered): string {
  const values = delivered.releases.flatMap(({ spec }) => textsBelow(decode(spec.overrides)));
  const secrets = [...objectsIn(delivered).flatMap(secretsIn), ...values]
    .flatMap((text) => [text, ...text.split('\n')])
    .map((text) => text.trim())
    .filter((text) => text.length >= MIN_SECRET_LENGTH)
    .sort((a, b) => b.length - a.length);
  const unquoted = secrets
    .reduce((text, secret) => text.replaceAll(secret, OMITTED), error)
    .replace(/((?:Invalid|Unsupported|Duplicate) value): "(?:[^"\\]|\\.)*"/g, `$1: ${OMITTED}`)
    .replace(/\/\/[^/\s@]+@/g, `//${OMITTED}@`);
  return withoutDumps(unquoted).replace(/\s+/g, ' ').trim().slice(0, MAX_LENGTH);
}
