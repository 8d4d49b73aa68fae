import { readdirSync, statSync } from 'node:fs';
import { execa } from 'execa';
import { repoPath } from '../control-plane/paths.ts';
import { say } from '@stocktake/control-plane';

const SOURCE_FOLDERS = ['apps', 'libs', 'tools/build'];
const SOURCE_FILES = ['package.json', 'package-lock.json', 'tsconfig.base.json'];

function modifiedAt(path: string): number {
  return statSync(repoPath(path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

function newestSource(): number {
  const inFolders = SOURCE_FOLDERS.flatMap((folder) =>
    readdirSync(repoPath(folder), { recursive: true, encoding: 'utf8' })
      .filter((path) => !path.endsWith('.test.ts'))
      .map((path) => `${folder}/${path}`),
  );
  return Math.max(...[...SOURCE_FILES, ...inFolders].map(modifiedAt));
}

/** Builds dist/ if it is missing or stale. Type declarations are the slow part, so are optional. */
export async function ensureBuilt({ types = false } = {}): Promise<void> {
  if (process.env.STOCKTAKE_BIN) return;
  if (modifiedAt(types ? 'dist/index.d.ts' : 'dist/cli.js') > newestSource()) return;
  say('Building Stocktake.');
  await execa('tsx', ['tools/build/build.ts', ...(types ? [] : ['--skip-types'])], {
    cwd: repoPath(),
    preferLocal: true,
  });
}
