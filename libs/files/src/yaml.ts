import { DEFAULT_SCHEMA, dump, FAILSAFE_SCHEMA, loadAll, Type, type LoadOptions } from 'js-yaml';
import { limits } from './limits.ts';

// kubectl reads YAML 1.1 through go-yaml v2: `yes` and `off` are booleans, `0644` is octal, and
// dates and `1:30` stay text. No schema that a JavaScript library ships agrees on all of those.

const nullWords = new Set(['', '~', 'null', 'Null', 'NULL']);
const trueWords = new Set('y Y yes Yes YES true True TRUE on On ON'.split(' '));
const falseWords = new Set('n N no No NO false False FALSE off Off OFF'.split(' '));

function numberFrom(text: string): number | undefined {
  if (!/^[-+.\d]/.test(text)) return undefined;
  if (/^([-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))$/.test(text)) return NaN;
  const sign = text.startsWith('-') ? -1 : 1;
  const digits = text.replaceAll('_', '').replace(/^[-+]/, '');
  if (/^0[0-7]+$/.test(digits)) return sign * parseInt(digits, 8);
  if (!/^(0x[\da-f]+|0o[0-7]+|0b[01]+|(\.\d+|\d+(\.\d*)?)(e[-+]?\d+)?)$/i.test(digits))
    return undefined;
  return Number.isFinite(Number(digits)) ? sign * Number(digits) : undefined;
}

function scalar(
  tag: string,
  resolve: (text: string) => boolean,
  construct: (text: string) => unknown,
): Type {
  return new Type(`tag:yaml.org,2002:${tag}`, {
    kind: 'scalar',
    resolve: (text: string | null) => resolve(text ?? ''),
    construct: (text: string | null) => construct(text ?? ''),
  });
}

// In go-yaml a merge overrides the keys above it, and js-yaml's own merge does not. So each `<<`
// is loaded as a key of its own, which keeps its place, and `expand` does the merging.
const mergeKeyPrefix = '\0<<';
let mergeKeysSeen = 0;

export function isMergeKey(text: string): boolean {
  return text.startsWith(mergeKeyPrefix);
}

const isNumber = (text: string) => numberFrom(text) !== undefined;

const schema = FAILSAFE_SCHEMA.extend({
  implicit: [
    scalar(
      'null',
      (text) => nullWords.has(text),
      () => null,
    ),
    scalar(
      'bool',
      (text) => trueWords.has(text) || falseWords.has(text),
      (text) => trueWords.has(text),
    ),
    scalar('float', isNumber, numberFrom),
    scalar(
      'ordered-merge',
      (text) => text === '<<',
      () => `${mergeKeyPrefix}${mergeKeysSeen++}`,
    ),
  ],
  explicit: [
    scalar('int', isNumber, numberFrom),
    scalar(
      'binary',
      () => true,
      (text) => Buffer.from(text, 'base64').toString(),
    ),
    // Any other tag is ignored.
    ...(['scalar', 'sequence', 'mapping'] as const).map(
      (kind) => new Type('', { kind, multi: true }),
    ),
  ],
});

/** The documents in `text`, with aliases shared and merge keys not yet applied. */
export function loadYaml(text: string, listener?: LoadOptions['listener']): unknown[] {
  // `json` lets the last of two equal keys win. The parser spends up to two levels more than we count.
  const options = { schema, json: true, listener, maxDepth: limits.depth + 2 };
  return loadAll(text, null, options);
}

// A string is quoted if any type in the schema would claim it.
const writingSchema = DEFAULT_SCHEMA.extend({
  implicit: [
    scalar('go-number', isNumber, numberFrom),
    new Type('!bigint', {
      kind: 'scalar',
      resolve: () => false,
      predicate: (it) => typeof it === 'bigint',
      represent: String,
    }),
  ],
});

/** YAML that kubectl reads back as the same value. */
export function toYaml(value: unknown): string {
  return dump(value, { schema: writingSchema, noRefs: true, lineWidth: -1, skipInvalid: true });
}
