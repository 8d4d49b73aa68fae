import { createHash } from 'node:crypto';
import { readFileSync, realpathSync } from 'node:fs';
import { dirname, sep } from 'node:path';
import { loadOperator, type ControllerChoice } from '../controllers.ts';
import type { UserModules } from '../modules.ts';
import { filesLoadedBy } from './loaded-files.ts';
import { tellOfFiles } from './watched.ts';

/** Loads users' modules, and tells `run --watch` of their files even if that fails. */
async function loadWithFiles(choice: ControllerChoice): Promise<[UserModules, string[]]> {
  const { outcome, files } = await filesLoadedBy(() => loadOperator(choice));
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
  const [operator, files] = choice.module?.length
    ? await loadWithFiles(choice)
    : [await load(), []];
  try {
    return { operator, codeVersion: digestOf(files) };
  } catch {
    // Some script names a file that cannot be read. With no version, the watcher lists.
    return { operator };
  }
}
