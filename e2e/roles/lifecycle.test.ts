import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeAll, expect, test } from 'vitest';
import {
  deployment,
  eventually,
  feedOf,
  installTenantCrds,
  INVENTORY,
  manifestOf,
  parseObjects,
  runCli,
  subscription,
  TENANTS,
  useStage,
} from '../support/index.ts';

const stage = useStage({ roles: [], crds: ['stocktake'] });
const hasLogged = (process, message) =>
  expect.poll(() => process.logs.map(({ msg }) => msg)).toContainEqual(message);
const foo = (namespace) => ({
  apiVersion: 'example.com/v1alpha1',
  kind: 'Foo',
  metadata: { namespace, name: 'demo' },
  spec: { deploymentName: 'web' },
});

beforeAll(async () => installTenantCrds(stage.cluster));
afterEach(() => stage.stopAll());

test("waits, ready, for Clusternet's CRDs, and status reports on it all", async () => {
  const run = await stage.start('run');
  await hasLogged(run, 'waiting for the CRD to be installed');
  await stage.cluster.installCrds('clusternet');
  const web = deployment(stage.namespace, 'web', 2);
  await stage.cluster.apply(manifestOf(web));
  const { metadata } = await stage.cluster.create(
    subscription(stage.namespace, 'web', [feedOf(web)]),
  );
  await eventually(stage.cluster, { ...INVENTORY, metadata }).toBeDefined();

  const status = async () => (await runCli(['status'], { ...stage, reject: true })).stdout;
  expect(await status()).toMatch(
    /Leader: \S+, renewed[^]*watcher,worker,status-writer +16[^]*feed-inventory +ready +runs[^]*No key is failing\.$/,
  );
  await stage.redis.command('config', 'set', 'maxmemory-policy', 'allkeys-lru');
  await stage.cluster.patch(
    { ...INVENTORY, metadata },
    { metadata: { labels: { by: 'them' } } },
    { fieldManager: 'clusternet-controller-manager' },
  );
  expect(await status()).toMatch(/Redis may evict[^]*built-in controller is also writing/);
  await stage.redis.command('config', 'set', 'maxmemory-policy', 'noeviction');
});

test.each(['SIGTERM', 'SIGKILL'])(
  'run starts a private Redis, which goes with it on %s',
  async (signal) => {
    const TMPDIR = join(stage.cluster.dir, signal);
    mkdirSync(TMPDIR);
    const run = await stage.start('run', {
      redis: undefined,
      env: { TMPDIR },
      args: ['--lease-name', signal.toLowerCase()],
    });
    await eventually(
      stage.cluster,
      await stage.cluster.create(foo(stage.namespace)),
    ).toHaveProperty('status');
    await run.stop(signal);
    await expect.poll(() => readdirSync(TMPDIR)).toEqual([]);
    expect(execFileSync('ps', ['-eo', 'args']).toString()).not.toContain(TMPDIR);
  },
);

test('--namespace narrows the work', async () => {
  const other = await stage.cluster.create(foo(await stage.cluster.createNamespace()));
  await stage.start('run', { env: { STOCKTAKE_NAMESPACE: `${stage.namespace},default` } });
  await eventually(stage.cluster, await stage.cluster.create(foo(stage.namespace))).toHaveProperty(
    'status',
  );
  await stage.settle();
  expect(await stage.cluster.get(other)).not.toHaveProperty('status');
});

test('the first signal drains the run in hand, and the second exits with 1', async () => {
  await stage.start('watcher', { args: TENANTS });
  const tenant = {
    apiVersion: 'test.stocktake.dev/v1',
    kind: 'Tenant',
    metadata: { namespace: stage.namespace, name: 'acme' },
  };
  const patient = await stage.start('worker', { args: TENANTS });
  await stage.cluster.apply({ ...tenant, spec: { act: 'slow' } });
  await hasLogged(patient, 'began');
  expect(await patient.stop('SIGINT')).toMatchObject({ code: 0 });
  expect(patient.logs.map(({ msg }) => msg).slice(-3)).toEqual(
    expect.arrayContaining(['ended', 'stopped']),
  );

  const hasty = await stage.start('worker', { args: TENANTS });
  await stage.cluster.apply({ ...tenant, spec: { act: 'hang' } });
  await expect
    .poll(() => hasty.metric('workqueue_longest_running_processor_seconds'))
    .toBeGreaterThan(2);
  hasty.signal('SIGTERM');
  await expect.poll(() => hasty.probe('/readyz')).toBe(503);
  expect(await hasty.stop('SIGTERM')).toMatchObject({ code: 1 });
});

test('in a rolling upgrade, a worker that declares other kinds waits for its own watcher', async () => {
  const older = join(stage.cluster.dir, 'older.ts');
  writeFileSync(
    older,
    `import { defineController, externalResource } from 'stocktake';
    const Foo = externalResource({ group: 'example.com', version: 'v1alpha1', kind: 'Foo' });
    export default defineController({ name: 'foo', for: Foo, reconcile() {} });`,
  );
  const args = ['--instance=upgrading', '--namespace', stage.namespace];
  await stage.redis.flush();
  const oldWatcher = await stage.start('watcher', { args: [...args, '--module', older] });
  const worker = await stage.start('worker', { args });
  await stage.cluster.create(foo(stage.namespace));
  await hasLogged(worker, expect.stringContaining('declares other kinds'));
  expect(await stage.cluster.get(deployment(stage.namespace, 'web'))).toBeUndefined();

  await oldWatcher.stop();
  await stage.start('watcher', { args });
  await eventually(stage.cluster, deployment(stage.namespace, 'web')).toBeDefined();
  const keys = (await stage.redis.command('keys', '*')).split('\n');
  expect(keys.filter((key) => !key.startsWith('upgrading:v2:'))).toEqual([]);
});

test('a role is alive but not ready while Redis is away', async () => {
  const roles = await Promise.all(
    ['watcher', 'worker', 'status-writer'].map((role) => stage.start(role)),
  );
  const probes = (path) => expect.poll(() => Promise.all(roles.map((role) => role.probe(path))));
  await stage.redis.stop();
  await probes('/readyz').toEqual([503, 503, 503]);
  await probes('/healthz').toEqual([200, 200, 200]);
  await stage.redis.restart();
  await probes('/readyz').toEqual([200, 200, 200]);
});

test('a watcher that may not list is not ready, and says why', async () => {
  const rbac = await runCli([
    'generate',
    'rbac',
    '--controllers=foo',
    '--role=watcher',
    '--install-namespace=default',
  ]);
  for (const object of parseObjects(rbac.stdout)) await stage.cluster.apply(object);
  const kubeconfig = await stage.cluster.writeKubeconfig({
    token: await stage.cluster.serviceAccountToken('default', 'stocktake-watcher'),
  });
  const watcher = await stage.start('watcher', {
    cluster: { kubeconfig },
    args: ['--controllers=app'],
    waitForReady: false,
  });
  await expect
    .poll(async () => (await fetch(`http://${watcher.address}/readyz`)).text())
    .toMatch(/cannot watch apps\.stocktake\.dev: .*forbidden/);
});

test.each([
  [['worker'], 2, /needs --redis-url/],
  [['run', '--controllers=ap'], 2, /there is no "ap"/],
  [['run', '--concurrency=0'], 2, /--concurrency.*above 0/],
  [['run', '--health-address=8081'], 2, /HOST:PORT/],
  [['webhook'], 2, /--cert-dir or --local/],
  [['worker', '--redis-url=http://:hunter2@127.0.0.1'], 1, /--redis-url/],
])('%j is refused', async (args, exitCode, message) => {
  const result = await runCli(args, { cluster: stage.cluster });
  expect(result).toMatchObject({ exitCode, stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toMatch(/hunter2|\n +at /);
});
