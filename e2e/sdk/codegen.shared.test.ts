import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCli, sharedPath } from '../support/index.ts';
import { userProject } from './compile.ts';

test("the types of other projects' CRDs compile", async () => {
  const { folder, typeErrors } = userProject();
  const inputs = [
    sharedPath('clusternet', 'crds'),
    sharedPath('workloads', 'manifests', 'unknown'),
  ];
  await runCli(['generate', 'types', '--out', 'types', '-f', ...inputs], {
    cwd: folder,
    reject: true,
  });
  expect(readdirSync(join(folder, 'types')).length).toBeGreaterThanOrEqual(7);
  expect(await typeErrors()).toBe('');
});
