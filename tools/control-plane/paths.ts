import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));

/** A path inside this checkout. */
export function repoPath(...parts: string[]): string {
  return join(root, ...parts);
}

/** A path inside the folder of other projects' data that the compatibility suite reads. */
export function sharedPath(...parts: string[]): string {
  const shared = resolve(root, '..', 'shared');
  if (!existsSync(shared)) {
    throw new Error(`The compatibility suite reads ${shared}, which does not exist.`);
  }
  return join(shared, ...parts);
}

/** The built CLI. `STOCKTAKE_BIN` names another build. */
export function cliPath(): string {
  const path = resolve(process.env.STOCKTAKE_BIN ?? repoPath('dist', 'cli.js'));
  if (!existsSync(path)) throw new Error(`${path} does not exist. Run "npm run build" first.`);
  return path;
}
