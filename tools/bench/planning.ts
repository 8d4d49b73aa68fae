import { join } from 'node:path';
import { build } from 'esbuild';
import { execa } from 'execa';
import { rawImports } from '../build/bundle.ts';
import { removeFolder, repoPath, temporaryFolder } from '../control-plane/index.ts';
import { Report, type Figures } from './report.ts';

/** How long one decision takes over 1,000 clusters. Each run is a new process. */
export async function planning(runs: number): Promise<void> {
  const report = new Report('Planning over 1,000 clusters');
  const folder = temporaryFolder('bench');
  const outfile = join(folder, 'plan.cjs');
  const entryPoints = [repoPath('tools/bench/fixtures/plan.ts')];
  const tsconfig = repoPath('tsconfig.base.json');
  await build({
    entryPoints,
    outfile,
    tsconfig,
    bundle: true,
    platform: 'node',
    plugins: [rawImports],
    logLevel: 'error',
  });
  for (let run = 0; run < runs; run++) {
    for (const strategy of ['Static', 'Dynamic']) {
      const { stdout } = await execa(process.execPath, [outfile, strategy]);
      report.add(strategy, JSON.parse(stdout) as Figures);
    }
  }
  removeFolder(folder);
  report.print();
}
