import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { repoPath } from '../control-plane/paths.ts';
import { cacheRoot } from '@stocktake/control-plane';

/** The commit whose Redis keys, jobs and chart values every later release must take over. */
export const FIRST_RELEASE = 'f437a03';

/** The last release that kept the scheduler's state in an annotation of the FeedInventory. */
export const BEFORE_PLACEMENTS = '145e1fc';

/** The releases with version 2 of the Redis format, whose roles must work beside today's. */
export const VERSION_2_RELEASES = [BEFORE_PLACEMENTS];

/** The releases with version 1, from which a rolling upgrade must start too. */
export const RELEASES = [FIRST_RELEASE, '8ce709e'];

/** Checks an earlier commit of this repository out and builds it. Returns its folder. */
export async function buildRelease(commit: string): Promise<string> {
  const folder = join(cacheRoot(), `release-${commit}`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  await execa('git', ['archive', commit], { cwd: repoPath(), encoding: 'buffer' }).pipe('tar', [
    '-x',
    '-C',
    folder,
  ]);
  symlinkSync(repoPath('node_modules'), join(folder, 'node_modules'));
  await execa('tsx', ['tools/build/build.ts', '--skip-types'], { cwd: folder, preferLocal: true });
  return folder;
}
