// What the Dockerfile's image holds, seen by running it with no network.
import { chmodSync, cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { STOCKTAKE_IMAGE } from '../../tools/kind/images.ts';
import { SHOP, writeChart } from '../charts/charts.ts';
import { repoPath, scratchFolder } from '../support/index.ts';

const BUILDS_OR_UNPACKS = /GOTMPDIR|k8s\.io\/kubernetes\/cmd|apt-get|dpkg-deb/;

const docker = async (...args) => (await execa('docker', args)).stdout;

async function createContainer(args, flags = []) {
  const id = await docker('create', '--network=none', ...flags, STOCKTAKE_IMAGE, ...args);
  onTestFinished(async () => void (await docker('rm', '--force', id)));
  return id;
}

/** Runs the image with a copy of a folder at /input. */
async function runWith(folder, ...args) {
  const input = scratchFolder();
  cpSync(folder, input, { recursive: true });
  chmodSync(input, 0o755);
  const id = await createContainer(args);
  await docker('cp', `${input}/.`, `${id}:/input`);
  return docker('start', '--attach', id);
}

function scriptsIn(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.js'));
  return names.map((name) => readFileSync(join(folder, name), 'utf8'));
}

test('it runs as a user other than root, and has neither npm nor yarn', async () => {
  const script = 'process.getuid() + " " + fs.readdirSync("/usr/local/bin")';
  const id = await createContainer(['-p', script], ['--entrypoint=node']);
  const [user, programs] = (await docker('start', '--attach', id)).split(' ');
  expect(user).toBe('1000');
  // Node's own image also has a start script, and a link named nodejs.
  const ours = programs.split(',').filter((name) => !/^(docker-entrypoint\.sh|nodejs)$/.test(name));
  expect(ours).toEqual(['node', 'stocktake']);
});

test('it reads manifests, loads a TypeScript module and renders a chart', async () => {
  expect(await runWith(repoPath('examples/inventory'), 'inventory', '-f', '/input')).toMatch(
    /storefront +6 +cpu=600m/,
  );
  const templates = repoPath('apps/cli/src/codegen/templates');
  expect(await runWith(templates, 'generate', 'crds', '--module', '/input/index.ts')).toContain(
    'hellotypes.foo.com',
  );
  const divide = ['inventory', '-f', '/input', '--release-name=shop', '--weights=1,2'];
  expect(await runWith(writeChart('shop', SHOP), ...divide)).toMatch(/shop-web +6 +2 +4/);
});

test("it has no code that builds Go or unpacks Debian's packages, which the npm package has", async () => {
  const copy = scratchFolder();
  await docker('cp', `${await createContainer([])}:/opt/stocktake/dist/.`, copy);
  const fetchesPrograms = (script) => BUILDS_OR_UNPACKS.test(script);
  expect(scriptsIn(copy).length).toBeGreaterThan(10);
  expect(scriptsIn(copy).some(fetchesPrograms)).toBe(false);
  expect(scriptsIn(repoPath('dist')).some(fetchesPrograms)).toBe(true);
});

test('its sandbox says what is missing, and where to get it', async () => {
  await expect(docker('start', '--attach', await createContainer(['sandbox']))).rejects.toThrow(
    /this image has no redis-server: .* npm package/,
  );
});
