import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseObjects, runCli, useStage } from '../support/index.ts';
import { stepsOf } from '../tutorials/page.ts';
import { userProject } from './compile.ts';

const stage = useStage({ roles: [] });

/** Writes out each code block of a page that starts with its file's name. */
function extract(page, write) {
  for (const { file, text } of stepsOf(page)) if (file) write(file, text);
}

test("the SDK guide's code compiles, its test passes, and its script is answered by its controller", async () => {
  const { folder, write, run, typeErrors } = userProject();
  for (const page of ['sdk.md', 'any-kind.md', 'other-clusters.md']) extract(page, write);
  expect(await typeErrors()).toBe('');
  expect((await run('vitest', ['run'], { NO_COLOR: '1' })).stdout).toMatch(/Tests +2 passed/);

  const args = ['--module', join(folder, 'controller.ts')];
  await stage.cluster.installCrds(
    ...parseObjects((await runCli(['generate', 'crds', ...args])).stdout),
  );
  await stage.start('run', { args });
  expect(await run('tsx', ['script.ts'], { KUBECONFIG: stage.cluster.kubeconfig })).toMatchObject({
    exitCode: 0,
    stdout: 'docs has 0 pods available',
  });
});

test("the parser guide's examples read its workload", async () => {
  const { folder, write, typeErrors } = userProject();
  extract('parsers.md', write);
  expect(await typeErrors()).toBe('');
  const table = async (...args) =>
    (await runCli(['inventory', '-f', 'cache.yaml', ...args], { cwd: folder, reject: true }))
      .stdout;
  expect(await table('cache-parser.yaml')).toMatch(
    /sessions +3 +cpu=250m +cpu=750m +cache \(WorkloadParser\)/,
  );
  expect(await table('sharded-parser.yaml')).toMatch(/sessions +3 +cpu=500m,memory=1Gi/);
  expect(await table('--module', 'plugin.ts')).toMatch(/sessions +3 +cpu=250m .*\(plugin\)/);
});
