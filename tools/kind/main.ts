// `npm run e2e:kind`: the installation suite on a kind cluster, with the real image.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { execa } from 'execa';
import { removeFolder, repoPath, temporaryFolder } from '../control-plane/index.ts';
import { ensureBuilt } from '../dev/build.ts';
import { ensureBinary } from '../go-tools/index.ts';

const IMAGE = 'stocktake:e2e';

if (spawnSync('docker', ['info']).status !== 0) {
  console.error(
    'kind needs a running Docker. Without one, "npm test" runs the same suite on a local control plane.',
  );
  process.exit(1);
}

await ensureBuilt();
const kind = await ensureBinary('kind');
await ensureBinary('helm4');
const folder = temporaryFolder('kind');
const kubeconfig = join(folder, 'kubeconfig');
const cluster = ['--name', `stocktake-e2e-${process.pid}`];
const run = execa({
  cwd: repoPath(),
  stdio: 'inherit',
  preferLocal: true,
  env: { KUBECONFIG: kubeconfig },
});

try {
  await run('docker', ['build', '--tag', IMAGE, '.']);
  await run(kind, [
    'create',
    'cluster',
    ...cluster,
    '--config',
    'e2e/kind/cluster.yaml',
    '--wait',
    '5m',
  ]);
  await run(kind, ['load', 'docker-image', IMAGE, ...cluster]);
  await run(
    'vitest',
    [
      'run',
      '--project=e2e',
      '--no-file-parallelism',
      'e2e/install/lifecycle',
      'e2e/install/compact',
    ],
    {
      env: { E2E_KUBECONFIG: kubeconfig, E2E_IMAGE: IMAGE },
    },
  );
} finally {
  await run(kind, ['delete', 'cluster', ...cluster], { reject: false });
  removeFolder(folder);
}
