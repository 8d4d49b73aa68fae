import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A path in the package that is running. This code is a chunk of the bundle, two folders below its root. */
export function inThisCopy(...parts: string[]): string {
  return join(fileURLToPath(new URL('../..', import.meta.url)), ...parts);
}
