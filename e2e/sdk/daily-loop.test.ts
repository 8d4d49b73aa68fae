import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCli, useStage } from '../support/index.ts';
import { userProject } from './compile.ts';

const stage = useStage({ crds: [], roles: [] });

const CONTROLLER = `
  import { ConfigMap, defineController, source } from 'stocktake';
  import { word } from './word.ts';
  export const controller = defineController({
    name: 'words',
    for: source(ConfigMap, { labelSelector: 'words' }),
    reconcile(_object, { log }) {
      log.info({}, word);
      throw new Error('it always fails');
    },
    backoff: { firstMs: 60_000 },
  });`;

function project(word = "export const word = 'first';") {
  const { folder, write } = userProject();
  write('index.ts', CONTROLLER);
  write('word.ts', word);
  return { folder, write, args: ['--module', join(folder, 'index.ts')] };
}

test.each([
  [
    'an Error',
    "\nthrow new Error('no token', { cause: new Error('no file') });",
    /word\.ts:2[^]*no file/,
  ],
  ['a plain object', "throw { message: 'no token' };", /no token/],
  ['a syntax error', '\nexport const = 1;', /word\.ts:2/],
])(
  'a module that fails with %s says where, in a role and in a command',
  async (_name, word, where) => {
    const { args } = project(word);
    const role = await runCli(['run', ...args], { cluster: stage.cluster });
    expect(JSON.parse(role.stderr)).toMatchObject({
      level: 'fatal',
      stack: expect.stringMatching(where),
    });
    expect((await runCli(['generate', 'crds', ...args])).stderr).toMatch(where);
    expect((await runCli(['diff', ...args], { cluster: stage.cluster })).stderr).toMatch(where);
  },
);

test('a module with no kind of its own has no CRDs, which is no error', async () => {
  expect(await runCli(['generate', 'crds', ...project().args])).toMatchObject({
    exitCode: 0,
    stdout: expect.not.stringContaining('kind:'),
    stderr: expect.stringContaining('no CRD to make'),
  });
});

test('run --watch starts again on an edit and outlasts a broken one, and status finds its Redis', async () => {
  const { folder, write, args } = project();
  const { cluster, namespace } = stage;
  await cluster.create({
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: { namespace, name: 'it', labels: { words: '' } },
  });
  const running = await stage.start('run', { args: [...args, '--watch'], redis: undefined });
  const messages = () => expect.poll(() => running.logs.map(({ msg }) => msg));
  await messages().toContain('first');
  await expect
    .poll(async () => (await runCli(['status'], { cluster })).stdout)
    .toContain('it always fails');
  expect((await runCli(['status', '--instance=other'], { cluster })).stderr).toContain(
    'needs --redis-url',
  );

  write('word.ts', "export { word } from './later.ts';");
  await messages().toContain('waiting for an edit');
  write('later.ts', "export const word = 'second';");
  await messages().toContain('second');
  rmSync(join(folder, 'later.ts'));
  write('later.ts', "export const word = 'third';");
  await messages().toContain('third');

  await running.stop();
  expect((await runCli(['status'], { cluster })).stderr).toContain('needs --redis-url');
});
