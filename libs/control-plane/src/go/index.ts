import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { say } from '../say.ts';
import { buildTool } from './build.ts';
import { cachedPath, cacheRoot } from './cache.ts';
import type { GoTool } from './catalogue.ts';
import { withLock } from './lock.ts';

export { hasGo } from './build.ts';
export { cacheRoot } from './cache.ts';
export * from './catalogue.ts';
export { withLock } from './lock.ts';
export { secondsLeft } from './progress.ts';

function readyMade(name: string, tool: GoTool): string | undefined {
  const folder = process.env.KUBEBUILDER_ASSETS;
  if (!folder) return undefined;
  const path = resolve(folder, name);
  if (existsSync(path)) return path;
  // envtest's bundles lack kube-controller-manager, so a gap is filled by building.
  if (tool.controlPlane && !existsSync(folder)) {
    throw new Error(`KUBEBUILDER_ASSETS names ${folder}, which does not exist. Fix or unset it.`);
  }
  return undefined;
}

export async function isBuilt(name: string, tool: GoTool): Promise<boolean> {
  return existsSync(readyMade(name, tool) ?? (await cachedPath(name, tool)));
}

/** The path of a tool: from `KUBEBUILDER_ASSETS`, from the cache, or built now into the cache. */
export async function ensureProgram(name: string, tool: GoTool): Promise<string> {
  const path = readyMade(name, tool) ?? (await cachedPath(name, tool));
  if (existsSync(path)) return path;
  // Two cold Go builds at once take far longer than one after the other.
  await withLock(join(cacheRoot(), 'build.lock'), {
    onWait: (pid) => say(`Waiting for the Go build in process ${pid} before building ${name}.`),
    run: async () => {
      if (!existsSync(path)) await buildTool(name, tool, path);
    },
  });
  return path;
}
