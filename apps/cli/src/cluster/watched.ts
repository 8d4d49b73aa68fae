// The side of `run --watch` that is restarted. It tells the other which files to watch.
import { errorFields } from '@stocktake/core';

export const WATCHED_VARIABLE = 'STOCKTAKE_IS_WATCHED';

export const isWatched = (): boolean =>
  process.env[WATCHED_VARIABLE] === 'true' && process.connected;

/** A file that does not parse was never loaded, so only the error names it. */
export function tellOfFiles(files: string[], error?: unknown): void {
  if (!isWatched()) return;
  const named = error ? errorFields(error).stack.match(/\/[^\s:()]+\.([cm]?[jt]sx?|json)\b/g) : [];
  process.send?.([...files, ...(named ?? [])]);
  // It must not outlive a parent that was killed, nor be kept alive by the channel.
  process.once('disconnect', () => process.kill(process.pid, 'SIGTERM')).channel?.unref();
}
