import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { packagePath as repoPath } from '@stocktake/control-plane';

export { repoPath };

/** A path inside the folder of other projects' data that the compatibility suite reads. */
export function sharedPath(...parts: string[]): string {
  const shared = resolve(repoPath(), '..', 'shared');
  if (!existsSync(shared)) {
    throw new Error(`The compatibility suite reads ${shared}, which does not exist.`);
  }
  return join(shared, ...parts);
}
