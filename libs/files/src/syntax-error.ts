import type { YAMLException } from 'js-yaml';
import { InputError } from './input-error.ts';
import { limits } from './limits.ts';

const tabFix = 'a tab indents this line: indent with spaces';
const spaceFix = 'a no-break or zero-width space stands here: replace it with an ordinary space';

const fixes: [reason: RegExp, fix: string][] = [
  [
    /unidentified alias/,
    'define the anchor earlier in the same document, or quote a value that starts with *',
  ],
  [/unexpected end|missed comma/, 'close the quote or bracket, and put commas between entries'],
  [/non-printable|null byte|JSON character/, 'remove the control character'],
  [/escape sequence|hexadecimal/, 'double the backslash, or use single quotes'],
  [
    /./,
    'line it up with its neighbours, put a space after each colon, and quote a value that holds ": "',
  ],
];

/** Puts the parser's complaint in the user's terms. It quotes no value, since values may be secret. */
export function syntaxError(
  error: YAMLException,
  part: { file: string; line: number; text: string },
): InputError {
  const lines = part.text.split('\n');
  const at = Math.min(error.mark.line, part.text.trimEnd().split('\n').length - 1);
  const errorAt = (index: number, problem: string) => {
    const key = /^[\s-]*"?([\w./-]+)"?:/.exec(lines[index] ?? '')?.[1];
    return new InputError(
      { file: part.file, line: part.line + index, path: key ? [key] : [] },
      problem,
    );
  };
  if (error.reason.includes('maxDepth'))
    return errorAt(at, `nested more than ${limits.depth} levels deep: flatten it`);

  // The parser often stumbles a line after the cause.
  for (const index of [at - 1, at]) {
    const line = lines[index] ?? '';
    if (/^ *\t\s*[^\s#]/.test(line)) return errorAt(index, tabFix);
    if (/^[ -]*([\w./-]+:)?[\u00A0\u200B]/.test(line)) return errorAt(index, spaceFix);
    if (line.includes('{{'))
      return errorAt(index, 'this looks like a template: render it first, as with helm template');
  }
  const fix = fixes.find(([reason]) => reason.test(error.reason))?.[1];
  return errorAt(at, `not valid YAML or JSON (${error.reason}): ${fix}`);
}
