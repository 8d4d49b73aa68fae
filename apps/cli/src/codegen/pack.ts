import { exec } from 'node:child_process';
import { copyFile, cp, mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { messageOf } from '@stocktake/core';
import manifest from '../../../../package.json' with { type: 'json' };

/** This code runs as a chunk of the bundle, one folder below the entry points. */
const bundleDir = fileURLToPath(new URL('..', import.meta.url));

/**
 * Packs the running Stocktake into `dir`, and returns the tarball's name. The package is in no
 * registry, and a project that carries it installs anywhere, a Docker build included.
 */
export async function packThisCopy(dir: string): Promise<string> {
  // Without its scripts, or npm would try to build it from source that is not there.
  const { scripts, devDependencies, ...published } = manifest;
  const tarball = `${manifest.name}-${manifest.version}.tgz`;
  const stage = await mkdtemp(join(tmpdir(), 'stocktake-pack-'));
  try {
    await cp(bundleDir, join(stage, 'dist'), { recursive: true });
    await cp(join(bundleDir, '../LICENSE'), join(stage, 'LICENSE')).catch(() => undefined);
    await writeFile(join(stage, 'package.json'), JSON.stringify(published, undefined, 2));
    await promisify(exec)('npm pack --loglevel error --no-update-notifier', { cwd: stage });
    await mkdir(dir, { recursive: true });
    await copyFile(join(stage, tarball), join(dir, tarball));
    return tarball;
  } catch (cause) {
    throw new Error(`cannot pack Stocktake, which needs npm: ${messageOf(cause)}`, { cause });
  } finally {
    await rm(stage, { recursive: true, force: true });
  }
}
