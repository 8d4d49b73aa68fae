import { chmod, cp, mkdir, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { removeFolder, repoPath, temporaryFolder } from '../control-plane/index.ts';

export const STOCKTAKE_IMAGE = 'stocktake:e2e';

/** Builds the project's own Dockerfile, and gives the image's id. */
export async function buildStocktakeImage(): Promise<string> {
  await execa('docker', ['build', '--tag', STOCKTAKE_IMAGE, repoPath()]);
  return (await execa('docker', ['images', '--quiet', STOCKTAKE_IMAGE])).stdout;
}

/** The shared libraries that a program loads. A static program, or any other file, has none. */
async function librariesOf(file: string): Promise<string[]> {
  const { stdout } = await execa('ldd', [file], { reject: false });
  return stdout.match(/(?<=\s)\/\S+(?= \(0x)/g) ?? [];
}

/**
 * Makes an image of some files of this machine and the libraries that they load, so that it needs no registry.
 * @param files From a path in the image to a path here.
 */
export async function importImage(name: string, files: Record<string, string>): Promise<void> {
  const root = temporaryFolder('image');
  const copy = async (from: string, to: string) => cp(await realpath(from), join(root, to));
  try {
    await chmod(root, 0o755);
    await mkdir(join(root, 'tmp'));
    await chmod(join(root, 'tmp'), 0o1777);
    for (const [to, from] of Object.entries(files)) {
      await copy(from, to);
      for (const library of await librariesOf(from)) await copy(library, library);
    }
    // Every import is a new image, and an earlier one would stay behind with no name.
    await execa('docker', ['rmi', name], { reject: false });
    const archive = execa('tar', ['--create', '--directory', root, '.'], { buffer: false });
    await archive.pipe('docker', ['import', '-', name]);
  } finally {
    removeFolder(root);
  }
}
