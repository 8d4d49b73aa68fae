import { createHash } from 'node:crypto';
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

const LOCK_FILES = ['package-lock.json', 'pnpm-lock.yaml', 'yarn.lock'];
const RELATIVE_PATH = /['"](\.\.?\/[^'"\n]*)['"]/g;
const VARIABLE = /\benv(?:\.|\[['"])(\w+)/g;
const ENDINGS = ['', '.ts', '.js', '.json', '/index.ts', '/index.js'];

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Any relative path in a file's text counts as an import. One too many costs only a list. */
function* readWithImports(modules: readonly string[]): Generator<Buffer> {
  const files = new Set(modules.map((file) => resolve(file)));
  for (const file of files) {
    const bytes = readFileSync(file);
    yield bytes;
    for (const [, path = ''] of bytes.toString().matchAll(RELATIVE_PATH)) {
      const stem = join(dirname(file), path);
      const candidates = [stem.replace(/js$/, 'ts'), ...ENDINGS.map((ending) => stem + ending)];
      for (const found of candidates.filter(
        (one) => /\.([cm]?[jt]s|json)$/.test(one) && isFile(one),
      ))
        files.add(found);
    }
  }
}

/** A digest of the cluster, of all the code that a `keep` or an index can run, and of the variables that it names.
 * The program's entry names its chunks by their digests. */
export function codeVersionOf(clusterId: string, modules: readonly string[] = []): string {
  const hash = createHash('sha256').update(clusterId);
  for (const bytes of readWithImports(modules)) {
    hash.update(bytes);
    for (const [, name = ''] of bytes.toString().matchAll(VARIABLE))
      hash.update(`${name}=${process.env[name]}`);
  }
  const locks = modules.length > 0 ? LOCK_FILES.filter(isFile) : [];
  for (const file of [realpathSync(process.argv[1] ?? ''), ...locks])
    hash.update(readFileSync(file));
  return hash.digest('hex').slice(0, 20);
}
