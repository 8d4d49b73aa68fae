import { onTestFinished } from 'vitest';
import { removeFolder, temporaryFolder } from '../../tools/control-plane/index.ts';

/** A folder that goes when the test ends. */
export function scratchFolder() {
  const folder = temporaryFolder('scratch');
  onTestFinished(() => removeFolder(folder));
  return folder;
}
