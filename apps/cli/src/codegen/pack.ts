import { exec } from 'node:child_process';
import { existsSync } from 'node:fs';
import { copyFile, cp, mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf } from '@stocktake/core';
import manifest from '../../../../package.json' with { type: 'json' };
import { inThisCopy } from './this-copy.ts';

/** A checkout that was built for running has no type declarations yet. */
async function ensureTypes(): Promise<void> {
  if (existsSync(inThisCopy('dist', 'index.d.ts'))) return;
  if (!existsSync(inThisCopy('tools', 'build')))
    throw new Error('this copy has no type declarations: run init from the npm package');
  console.error("Building Stocktake's type declarations.");
  await promisify(exec)('npm run build -- --only-types', { cwd: inThisCopy() });
}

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
    await ensureTypes();
    for (const path of [...manifest.files, 'LICENSE'].filter((one) => existsSync(inThisCopy(one))))
      await cp(inThisCopy(path), join(stage, path), { recursive: true });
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
