import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { cliPath, removeFolder, repoPath, temporaryFolder } from '../control-plane/index.ts';
import { deployment } from '../workload/index.ts';
import { Report } from './report.ts';

/** How quickly `inventory` starts, and how its time grows. */
export function offline(runs: number): void {
  const report = new Report('stocktake inventory');
  const folder = temporaryFolder('bench');
  const commands = new Map([
    ['node -e 0', ['-e', '0']],
    ['The example', [cliPath(), 'inventory', '-f', repoPath('examples/inventory')]],
  ]);
  for (const count of [100, 1000, 10_000]) {
    const file = join(folder, `${count}.yaml`);
    const documents = Array.from({ length: count }, (_, at) =>
      stringify(deployment('bench', `app-${at}`, 3), { aliasDuplicateObjects: false }),
    );
    writeFileSync(file, documents.join('---\n'));
    commands.set(`${count} workloads`, [cliPath(), 'inventory', '-f', file]);
  }
  for (let run = 0; run < 3 * runs; run++) {
    for (const [name, args] of commands) {
      const startedAt = performance.now();
      execFileSync(process.execPath, args, { stdio: 'ignore' });
      report.add(name, { 'Time (ms)': performance.now() - startedAt });
    }
  }
  removeFolder(folder);
  report.print();
}
