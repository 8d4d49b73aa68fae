import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
// Its exit handler must run first, so that nothing still writes into these folders.
import './daemon.ts';

const folders = new Set<string>();
process.on('exit', () => folders.forEach(removeFolder));

/** A private folder that goes when this process exits, if not before. */
export function temporaryFolder(purpose: string): string {
  const folder = mkdtempSync(join(tmpdir(), `stocktake-${purpose}-`));
  folders.add(folder);
  return folder;
}

export function removeFolder(folder: string): void {
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  folders.delete(folder);
}
