import { createReadStream, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isRecord } from '@stocktake/core';
import { decode, findReplacement, isLossy } from './decode.ts';
import { parseDocuments } from './documents.ts';
import { InputError } from './input-error.ts';
import { limits } from './limits.ts';
import { nameGenerated, unnamedObjects, type FileObject } from './objects.ts';
import { parsePatch } from './patch.ts';

const standardInput = '<stdin>';

/**
 * Reads files, folders and `-` (standard input) into objects, in order. A folder gives its .yaml,
 * .yml and .json files at any depth, by name. Bad input is thrown as an `InputError`.
 */
export async function readObjects(paths: readonly string[]): Promise<FileObject[]> {
  const seen = new Set<string>();
  const files = [...new Set(paths)].flatMap((path) =>
    path === '-' ? [path] : filesAt(path, seen),
  );
  const objects: FileObject[][] = [];
  for (const path of files) {
    const file = path === '-' ? standardInput : path;
    const bytes = await bytesOf(path).catch((error: unknown) => {
      throw unreadable(file, error);
    });
    const found = unnamedObjects(decode(bytes, file), file);
    if (isLossy(bytes)) found.forEach(refuseReplacements);
    objects.push(found);
  }
  return nameGenerated(objects.flat());
}

/** Reads a file of Helm values. Its nulls stay, since they remove defaults. */
export async function readValues(file: string): Promise<Record<string, unknown>> {
  const bytes = await bytesOf(file).catch((error: unknown) => {
    throw unreadable(file, error);
  });
  const text = decode(bytes, file);
  // This names the line of a syntax error.
  parseDocuments(text, file);
  const values = parsePatch(text) ?? {};
  if (isRecord(values)) return values;
  throw new InputError(
    { file },
    'it holds no map of values: write lines such as "replicaCount: 3"',
  );
}

/** A code page cannot be guessed, which matters everywhere but in a comment. */
function refuseReplacements(input: FileObject): void {
  const path = findReplacement(input.object);
  if (path) throw input.errorAt(path, 'this line is not UTF-8: save the file as UTF-8');
}

/** `seen` holds real paths, so that nothing is read twice and a link cannot lead in a circle. */
function filesAt(path: string, seen: Set<string>): string[] {
  try {
    const stats = statSync(path);
    // A pipe, as from `<(helm template .)`, has no real path.
    const real = stats.isFile() || stats.isDirectory() ? realpathSync.native(path) : path;
    if (seen.has(real)) return [];
    seen.add(real);
    if (!stats.isDirectory()) return [path];
    return readdirSync(path)
      .sort()
      .filter((name) => !/^(\.|node_modules$|kustomization\.ya?ml$)/.test(name))
      .map((name) => join(path, name))
      .filter(
        (entry) =>
          /\.(ya?ml|json)$/i.test(entry) ||
          statSync(entry, { throwIfNoEntry: false })?.isDirectory(),
      )
      .flatMap((entry) => filesAt(entry, seen));
  } catch (error) {
    throw unreadable(path, error);
  }
}

async function bytesOf(path: string): Promise<Buffer> {
  if (path === '-') return drain(process.stdin, standardInput);
  const stats = statSync(path);
  if (!stats.isFile()) return drain(createReadStream(path), path);
  checkSize(stats.size, path);
  return readFileSync(path);
}

async function drain(stream: AsyncIterable<Buffer>, file: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    checkSize((size += chunk.length), file);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function checkSize(bytes: number, file: string): void {
  if (bytes <= limits.fileBytes) return;
  throw new InputError(
    { file },
    `larger than ${limits.fileBytes / 2 ** 20} MiB: split it into several files`,
  );
}

function unreadable(file: string, error: unknown): Error {
  if (error instanceof InputError) return error;
  const { code, message } = error as NodeJS.ErrnoException;
  if (code === 'ENOENT' || code === 'ENOTDIR')
    return new InputError({ file }, 'no such file or folder: check the path');
  if (code === 'EACCES') return new InputError({ file }, 'permission denied: make it readable');
  return new InputError({ file }, `cannot be read: ${message}`);
}
