import { existsSync } from 'node:fs';
import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { cacheRoot, withLock } from './go/index.ts';
import { say } from './say.ts';

/**
 * Unpacks Debian packages, and what they need that is not installed, into the cache. Nothing is
 * installed, so it takes no root and starts no service. Returns a folder that holds `programs`.
 */
export async function unpackDebianPackages(
  packages: string[],
  programs: string[],
): Promise<string> {
  const home = join(cacheRoot(), `debian-${packages[0]}-${process.arch}`);
  const bin = join(home, 'bin');
  if (existsSync(bin)) return bin;
  await withLock(`${home}.lock`, {
    onWait: (pid) => say(`Waiting for process ${pid} to unpack ${packages[0]}.`),
    run: async () => (existsSync(bin) ? undefined : unpack(packages, programs, home)),
  });
  return bin;
}

async function unpack(packages: string[], programs: string[], home: string): Promise<void> {
  say(`Unpacking the system's ${packages.join(' and ')} into ${home}.`);
  const [lists, archives, draft] = [
    join(home, 'apt/lists'),
    join(home, 'apt/archives'),
    join(home, 'draft'),
  ];
  await rm(home, { recursive: true, force: true });
  for (const folder of [join(lists, 'partial'), join(archives, 'partial'), draft])
    await mkdir(folder, { recursive: true });
  const settings = [
    `Dir::State::Lists=${lists}`,
    `Dir::Cache=${join(home, 'apt')}`,
    `Dir::Cache::Archives=${archives}`,
    'Debug::NoLocking=1',
  ].flatMap((setting) => ['-o', setting]);
  await execa('apt-get', [...settings, '-qq', 'update']);
  const download = ['install', '--download-only', '--reinstall', '--no-install-recommends', '-y'];
  await execa('apt-get', [...settings, '-qq', ...download, ...packages]);
  for (const file of (await readdir(archives)).filter((name) => name.endsWith('.deb'))) {
    await execa('dpkg-deb', ['--extract', join(archives, file), join(home, 'root')]);
  }
  for (const program of programs) {
    const launcher = `#!/bin/sh
root="\${0%/*}/../root"
for folder in "$root"/usr/lib/*-linux-* "$root"/lib/*-linux-*; do
  export LD_LIBRARY_PATH="$folder\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
done
exec "$root/usr/bin/${program}" "$@"
`;
    await writeFile(join(draft, program), launcher, { mode: 0o755 });
  }
  await rm(join(home, 'apt'), { recursive: true });
  await rename(draft, join(home, 'bin'));
}
