import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { onTestFinished } from 'vitest';
import { removeFolder, repoPath, temporaryFolder } from '../support/index.ts';

/** A folder in which `stocktake` is the built package, as it is for a user. */
export function userProject() {
  const folder = temporaryFolder('project');
  onTestFinished(() => removeFolder(folder));
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(repoPath(), join(folder, 'node_modules/stocktake'));
  for (const name of ['@kubernetes', '@types', 'kubernetes-types', 'vitest'])
    symlinkSync(repoPath('node_modules', name), join(folder, 'node_modules', name));
  const compilerOptions = {
    strict: true,
    noEmit: true,
    target: 'ES2023',
    module: 'NodeNext',
    types: ['node'],
    allowImportingTsExtensions: true,
    skipLibCheck: true,
  };
  const write = (name, text) => writeFileSync(join(folder, name), text);
  write('package.json', '{"type":"module"}');
  write('tsconfig.json', JSON.stringify({ compilerOptions }));
  const run = (program, args, env) =>
    execa(repoPath('node_modules/.bin', program), args, { cwd: folder, reject: false, env });
  return { folder, write, run, typeErrors: async () => (await run('tsc', [])).stdout };
}
