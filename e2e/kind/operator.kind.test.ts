// The operator tutorial's last part: the project's own image and chart, on a cluster with nodes.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { theCluster } from '../../tools/kind/one-cluster.ts';
import { repoPath, runCli, scratchFolder } from '../support/index.ts';
import { usersEnv } from '../support/package.ts';
import { follow, pathWith } from '../tutorials/follow.ts';
import { NEEDS_NODES, stepsOf } from '../tutorials/page.ts';
import { openTerminal } from '../tutorials/terminal.ts';
import { kubectl } from './kubectl.ts';

const NODE_IMAGE = 'node:24-alpine';
const NODE_WITH_REDIS = 'stocktake-e2e-node-with-redis:e2e';
const steps = stepsOf('tutorials/write-an-operator.md');

/** Makes the project as the earlier parts do, from packages that this checkout has already fetched. */
async function makeProject(folder) {
  const init = ['init', folder, '--group', 'example.org', '--kind', 'Greeting'];
  await runCli(init, { reject: true });
  for (const file of ['package-lock.json', '.npmrc']) cpSync(repoPath(file), join(folder, file));
  await execa('npm', ['install', '--offline'], { cwd: folder, env: usersEnv, extendEnv: false });
}

/** The lab's stand-in for Node's image has no apk to install Redis with, so it gets a base that has one. */
async function flagsForBuild() {
  const probe = ['run', '--rm', '--network=none', '--entrypoint=sh', NODE_IMAGE, '-c'];
  const { stdout: apk } = await execa('docker', [...probe, 'command -v apk || true']);
  if (apk) return '';
  const input = `FROM ${NODE_IMAGE}\nCOPY --from=redis:7.4-alpine / /`;
  await execa('docker', ['build', '--tag', NODE_WITH_REDIS, '-'], { input });
  return ` --build-arg BASE=${NODE_WITH_REDIS}`;
}

test('its last part works as typed', async () => {
  const home = scratchFolder();
  const project = join(home, 'greeter');
  await makeProject(project);
  const { kubeconfig, kindName } = theCluster();
  const terminal = openTerminal(project, {
    ...usersEnv,
    PATH: await pathWith(home, { helm: 'helm4', kubectl: 'kubectl', kind: 'kind' }),
    KUBECONFIG: kubeconfig,
    KUBECACHEDIR: join(home, 'kube'),
    KIND_CLUSTER_NAME: kindName,
  });
  onTestFinished(async () => {
    await terminal.close();
    await kubectl('delete', '--ignore-not-found', 'namespace/greeter', 'crd/greetings.example.org');
  });

  const controller = steps.find(({ file }) => file === 'src/index.ts');
  const chart = steps.find(({ command }) => command === 'npm run --silent chart');
  const lastPart = steps.filter(({ section }) => section === NEEDS_NODES);
  expect(lastPart.length).toBeGreaterThan(5);
  const build = `docker build${await flagsForBuild()}`;
  for (const step of [controller, chart, ...lastPart])
    await follow({ ...step, command: step.command?.replace('docker build', build) }, terminal);
});
