import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, realpathSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { ensureBinary, removeFolder, repoPath, temporaryFolder } from '../support/index.ts';
import { SHOP, writeChart } from '../charts/charts.ts';

const canBuild = process.getuid() === 0 && spawnSync('buildah', ['--version']).status === 0;
const output = async (...argv) => (await execa(argv[0], argv.slice(1))).stdout;

/** Node, npm and a shell from this system, laid out as in Node's own image, since none can be pulled. */
async function makeBase(root) {
  const copy = (from, to = from) => cpSync(realpathSync(from), join(root, to), { recursive: true });
  const programs = {
    'usr/local/bin/node': process.execPath,
    'bin/sh': '/bin/sh',
    'usr/bin/env': '/usr/bin/env',
    'bin/ln': '/bin/ln',
    'bin/rm': '/bin/rm',
  };
  for (const [to, from] of Object.entries(programs)) {
    copy(from, to);
    for (const library of (await output('ldd', from)).match(/\/\S+/g)) copy(library);
  }
  copy(
    dirname(dirname(realpathSync(await output('which', 'npm')))),
    'usr/local/lib/node_modules/npm',
  );
  symlinkSync('../lib/node_modules/npm/bin/npm-cli.js', join(root, 'usr/local/bin/npm'));
  mkdirSync(join(root, 'tmp'));
  chmodSync(join(root, 'tmp'), 0o1777);
}

test.runIf(canBuild)(
  'the Dockerfile builds, and its image runs as a non-root user',
  { timeout: 900_000 },
  async () => {
    const folder = temporaryFolder('image');
    onTestFinished(() => removeFolder(folder));
    const storage = [
      '--root',
      join(folder, 'storage'),
      '--runroot',
      join(folder, 'run'),
      '--storage-driver=vfs',
    ];
    const buildah = async (...args) =>
      (
        await execa('buildah', [...storage, ...args], {
          cwd: repoPath(),
          env: { BUILDAH_ISOLATION: 'chroot' },
        })
      ).stdout;

    await makeBase(join(folder, 'base'));
    const base = await buildah('from', 'scratch');
    await buildah('copy', base, join(folder, 'base'), '/');
    // The packages come from npm's cache, which installing this checkout has filled.
    const [cache, registry] = await Promise.all(
      ['cache', 'registry'].map((key) => output('npm', 'config', 'get', key)),
    );
    const env = [
      'PATH=/usr/local/bin:/usr/bin:/bin',
      'npm_config_offline=true',
      'npm_config_cache=/npm-cache',
      `npm_config_registry=${registry}`,
    ];
    await buildah('config', ...env.flatMap((pair) => ['--env', pair]), base);
    await buildah('commit', '--quiet', base, 'localhost/base');

    const helm = await buildah('from', 'scratch');
    await buildah('copy', helm, await ensureBinary('helm3'), '/usr/bin/helm');
    await buildah('commit', '--quiet', helm, 'localhost/helm');

    await buildah(
      'build',
      '--build-arg=HELM=localhost/helm',
      '--pull-never',
      '--build-arg=BASE=localhost/base',
      `--volume=${cache}:/npm-cache`,
      '--tag=localhost/stocktake',
      '.',
    );
    const { config } = JSON.parse(
      await buildah('inspect', '--type=image', 'localhost/stocktake'),
    ).OCIv1;
    const container = await buildah('from', '--pull-never', 'localhost/stocktake');
    await buildah(
      'copy',
      container,
      'examples/inventory',
      'apps/cli/src/codegen/templates/index.ts',
      '/input/',
    );
    const run = (...argv) => buildah('run', container, '--', ...argv);

    expect(
      await run('node', '-p', 'process.getuid() + " " + fs.readdirSync("/usr/local/bin")'),
    ).toBe('1000 node,stocktake');
    expect(await run(...config.Entrypoint, 'inventory', '-f', '/input')).toMatch(
      /storefront +6 +cpu=600m/,
    );
    expect(
      await run(...config.Entrypoint, 'generate', 'crds', '--module', '/input/index.ts'),
    ).toContain('hellotypes.foo.com');
    await buildah('copy', '--chmod=755', container, writeChart('shop', SHOP), '/shop');
    expect(await run(...config.Entrypoint, 'inventory', '-f', '/shop', '--weights=1,2')).toMatch(
      /shop-web +6 +2 +4/,
    );
  },
);
