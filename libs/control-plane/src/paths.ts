import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

function packageAbove(folder: string): string {
  const isRoot = existsSync(join(folder, 'package.json')) || dirname(folder) === folder;
  return isRoot ? folder : packageAbove(dirname(folder));
}

const root = packageAbove(dirname(fileURLToPath(import.meta.url)));

/** A path inside Stocktake: its checkout, or its folder in node_modules. */
export function packagePath(...parts: string[]): string {
  return join(root, ...parts);
}

/** The built CLI. `STOCKTAKE_BIN` names another build. */
export function cliPath(): string {
  const path = resolve(process.env.STOCKTAKE_BIN ?? packagePath('dist', 'cli.js'));
  if (!existsSync(path)) throw new Error(`${path} does not exist. Run "npm run build" first.`);
  return path;
}

export function isOnPath(program: string): boolean {
  return spawnSync(program, ['--version']).error === undefined;
}
