import { YAMLException } from 'js-yaml';
import { lineAt } from './decode.ts';
import { allowanceFor, expand } from './expand.ts';
import { InputError, type FieldPath } from './input-error.ts';
import { indexLines } from './lines.ts';
import { syntaxError } from './syntax-error.ts';
import { loadYaml } from './yaml.ts';

export interface Document {
  value: unknown;
  lineOf: (path: FieldPath) => number;
}

/** A stretch of a file that parses alone, so that finding a line costs only its own document. */
interface Part {
  file: string;
  line: number;
  text: string;
}

/** The documents of a YAML stream, or of JSON values written one after another. */
export function parseDocuments(source: string, file: string): Document[] {
  // Files joined with `cat` keep their byte-order marks, and DOS editors end with Ctrl-Z.
  // eslint-disable-next-line no-control-regex
  const text = source.replace(/\r\n?/g, '\n').replace(/^\uFEFF+|\x1A\s*$/gm, '');
  const allowance = allowanceFor(text);
  return splitAt(yamlStarts(text), { file, line: 1, text })
    .flatMap((part) => splitAt(jsonStarts(part.text), part))
    .flatMap((part) => {
      const lineOf = lazyLines(part);
      return load(part).map((loaded, index): Document => {
        const lineInDocument = (path: FieldPath) => lineOf([index, ...path]);
        const refuse = (path: FieldPath, problem: string) =>
          new InputError({ file, line: lineInDocument(path), path }, problem);
        return { value: expand(loaded, allowance, refuse), lineOf: lineInDocument };
      });
    });
}

function yamlStarts(text: string): number[] {
  return Array.from(text.matchAll(/^(%(YAML|TAG) .*\n){0,8}---(?=\s|$)/gm), (match) => match.index);
}

/** Where each top-level object of a JSON stream starts. None, if the text is anything else. */
function jsonStarts(text: string): number[] {
  if (!/^\s*\{\s*"/.test(text)) return [];
  const starts: number[] = [];
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '\\') at++;
    else if (character === '"') inString = !inString;
    else if (inString) continue;
    else if (character === '{' && depth++ === 0) starts.push(at);
    else if (character === '}') depth--;
    else if (character === '#' || character === "'") return [];
  }
  return starts;
}

function splitAt(starts: number[], whole: Part): Part[] {
  const offsets = [0, ...starts.filter((start) => start > 0)];
  let line = whole.line;
  return offsets.map((start, index) => {
    const part = { file: whole.file, line, text: whole.text.slice(start, offsets[index + 1]) };
    line += lineAt(part.text, part.text.length) - 1;
    return part;
  });
}

function load(part: Part): unknown[] {
  if (/^\s*[{[]/.test(part.text)) {
    try {
      return [JSON.parse(part.text)];
    } catch {
      // It may be YAML in flow style, which kubectl also tries next.
      refuseJsonComments(part);
    }
  }
  try {
    return loadYaml(part.text);
  } catch (error) {
    throw error instanceof YAMLException ? syntaxError(error, part) : error;
  }
}

/** YAML would quietly read a comment as the start of the next key. */
function refuseJsonComments({ file, line, text }: Part): void {
  const comment = /(^|[,{[])[ \t]*\/[/*]/m.exec(
    text.replace(/"[^"\n]*"/g, (quoted) => '_'.repeat(quoted.length)),
  );
  if (!comment) return;
  throw new InputError(
    { file, line: line + lineAt(text, comment.index) - 1 },
    'JSON has no comments: remove this one',
  );
}

function lazyLines({ line, text }: Part): (path: FieldPath) => number {
  let lineOf: ((path: FieldPath) => number) | undefined;
  return (path) => {
    try {
      lineOf ??= indexLines(text);
    } catch {
      // JSON that is too deep for the YAML parser: its first line is the best there is.
      lineOf = () => 0;
    }
    return line + lineOf(path);
  };
}
