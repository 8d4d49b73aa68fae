import { errorFields, messageOf } from '@stocktake/core';

/** A user's module failed to load. */
export class ModuleError extends Error {}

const LOADERS_FRAME = /^\s+at .*(node:internal|node_modules.jiti|dist.(chunks|cli\.js))/;

/** For a module that failed to load: the author's own lines, and every cause. */
function whereItFailed(error: unknown): string {
  if (!(error instanceof ModuleError)) return '';
  const lines = errorFields(error.cause).stack.split('\n');
  return `${lines.filter((line) => !LOADERS_FRAME.test(line)).join('\n')}\n`;
}

/** How a command says that it failed. Not through the console, which a role has turned into its log. */
export function printFailure(error: unknown): void {
  process.stderr.write(`stocktake: ${messageOf(error)}\n${whereItFailed(error)}`);
}
