import { createHash } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { packagePath } from '../paths.ts';
import type { GoTool } from './catalogue.ts';

/** Outside the checkout, so that every clone shares one build. */
export function cacheRoot(): string {
  return resolve(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'stocktake');
}

export function moduleFolder(tool: GoTool): string {
  return resolve(packagePath(), tool.module);
}

/** Where the tool is cached. The path changes with its pins, its sources and the platform. */
export async function cachedPath(name: string, tool: GoTool): Promise<string> {
  const folder = moduleFolder(tool);
  const hash = createHash('sha256');
  hash.update(JSON.stringify([tool.package, tool.stamp, process.platform, process.arch]));
  for (const file of (await readdir(folder, { recursive: true })).sort()) {
    if (/(\.go|go\.mod|go\.sum)$/.test(file)) hash.update(await readFile(join(folder, file)));
  }
  return join(cacheRoot(), `${name}-${hash.digest('hex').slice(0, 12)}`, name);
}
