// What the chart gives a team: a role to read its own Placements, and a guard against deletion.
import { execa } from 'execa';
import { beforeAll, expect, test } from 'vitest';
import { useHub } from '../scheduler/hub.ts';
import { deployment, ensureBinary, runCli } from '../support/index.ts';
import { CHART } from './site.ts';

const hub = useHub();
const { stage } = hub;
const web = () => deployment(stage.namespace, 'web', 2);

beforeAll(async () => {
  const args = [
    'template',
    'stocktake',
    CHART,
    '--namespace=stocktake',
    '--kube-version=1.37.0',
    '--show-only=templates/placements.yaml',
  ];
  const { stdout: input } = await execa(await ensureBinary('helm4'), args, {
    env: { KUBECONFIG: '/nonexistent' },
  });
  await stage.cluster.kubectl(['apply', '-f', '-'], { input });
});

/** Gives a function that runs `placement` as an account whose context is the test's namespace. */
async function asTeam(...binding) {
  const { cluster, namespace } = stage;
  await cluster.apply({
    apiVersion: 'v1',
    kind: 'ServiceAccount',
    metadata: { namespace, name: 'team' },
  });
  const token = await cluster.serviceAccountToken(namespace, 'team');
  if (binding.length > 0)
    await cluster.kubectl([
      'create',
      'rolebinding',
      'team',
      '-n',
      namespace,
      `--serviceaccount=${namespace}:team`,
      ...binding,
    ]);
  const kubeconfig = await cluster.writeKubeconfig({ token, namespace });
  return (...args) => runCli(['placement', ...args], { cluster: { kubeconfig } });
}

test("the chart's role lets a team follow its own applications, and says what it may not see", async () => {
  await hub.join('east');
  const created = await hub.subscribe([web()]);
  await hub.subscribe([deployment(stage.namespace, 'old', 2)], {
    name: 'old',
    schedulerName: 'default',
  });
  await hub.deliver(created, 'east', web(), { replicas: 2, ready: 2 });
  expect((await (await asTeam())()).stderr).toMatch(/forbidden to list Placements.*RoleBinding/);

  const placement = await asTeam('--clusterrole=stocktake:stocktake-placements');
  await expect.poll(async () => (await placement('web')).stdout).toContain('web: ready');
  expect(await placement('web', '--wait', '--timeout=60')).toMatchObject({
    exitCode: 0,
    stderr: '',
  });
  expect((await placement('old')).stdout).toMatch(
    /old: unknown\n.*forbidden to list .*clusternet.io/s,
  );
  expect((await placement('-n', 'default')).exitCode).toBe(1);
});

test('a protected Subscription is deleted only once its annotation is gone', async () => {
  const protect = (value) => ({ annotations: { 'stocktake.dev/protect': value } });
  const created = await hub.subscribe([web()], protect('true'));
  const tryDeleting = () =>
    stage.cluster.kubectl(
      ['delete', 'subscription/web', '-n', stage.namespace, '--dry-run=server'],
      { reject: false },
    );
  await expect.poll(async () => (await tryDeleting()).stderr).toContain('volume claims');
  await stage.cluster.patch(created, { metadata: protect(null) });
  expect((await tryDeleting()).exitCode).toBe(0);
});
