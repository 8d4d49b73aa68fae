import { createHash } from 'node:crypto';
import { readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadOperator, type ControllerChoice } from '../controllers.ts';
import type { UserModules } from '../modules.ts';
import { tellOfFiles } from './watched.ts';

/** Every file that `load` brings in. V8 tells of each script, and Node's own list adds JSON. */
async function filesLoadedBy<T>(load: () => Promise<T>): Promise<[T, string[]]> {
  const session = new (await import('node:inspector')).Session();
  const urls: string[] = [];
  session.connect();
  session.post('Debugger.enable');
  session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
  const { cache } = createRequire(import.meta.url);
  const earlier = new Set(Object.keys(cache));
  const [outcome] = await Promise.allSettled([load()]);
  session.disconnect();
  const paths = urls.map((url) => (url.startsWith('file:') ? fileURLToPath(url) : url));
  const added = Object.keys(cache).filter((path) => !earlier.has(path));
  const files = [...new Set([...paths, ...added])].filter(isAbsolute);
  tellOfFiles(files, outcome.status === 'rejected' && outcome.reason);
  if (outcome.status === 'rejected') throw outcome.reason;
  return [outcome.value, files];
}

function digestOf(files: readonly string[]): string {
  // The program's entry names its chunks by their digests, so it stands for them all.
  const program = realpathSync(process.argv[1] ?? '');
  const hash = createHash('sha256').update(readFileSync(program));
  const isChunk = (file: string) => file.startsWith(`${dirname(program)}${sep}chunks${sep}`);
  const variables = Object.entries(process.env).sort();
  for (const file of files.filter((one) => !isChunk(one)).sort()) {
    const text = readFileSync(file, 'utf8');
    hash.update(text);
    if (file.includes(`${sep}node_modules${sep}`)) continue;
    // A variable that is named by chance costs only a list.
    const words = new Set(text.split(/\W+/));
    hash.update(JSON.stringify(variables.filter(([name]) => words.has(name))));
  }
  return hash.digest('hex').slice(0, 20);
}

/** Loads the operator and, for a watcher, digests all the code that a `keep` or an index can run. */
export async function loadVersioned(
  choice: ControllerChoice,
  isWatcher: boolean,
): Promise<{ operator: UserModules; codeVersion?: string }> {
  const load = () => loadOperator(choice);
  if (!isWatcher) return { operator: await load() };
  const [operator, files] = choice.module?.length ? await filesLoadedBy(load) : [await load(), []];
  try {
    return { operator, codeVersion: digestOf(files) };
  } catch {
    // Some script names a file that cannot be read. With no version, the watcher lists.
    return { operator };
  }
}
