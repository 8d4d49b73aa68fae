import { beforeAll, expect, test } from 'vitest';
import {
  conditionOf,
  eventsOf,
  eventually,
  installTenantCrds,
  parseObjects,
  runCli,
  sleep,
  TENANTS,
  useStage,
} from '../support/index.ts';

const stage = useStage({
  roles: [],
  controllerManager: true,
  args: [...TENANTS, '--reconcile-timeout=3'],
});
const apiVersion = 'test.stocktake.dev/v1';
const tenant = (spec, name = 'acme') =>
  stage.cluster.create({
    apiVersion,
    kind: 'Tenant',
    metadata: { namespace: stage.namespace, name },
    spec,
  });
const core = (kind, name, more) => ({
  apiVersion: 'v1',
  kind,
  metadata: { namespace: stage.namespace, name },
  ...more,
});
const logged = (...messages) =>
  stage
    .running('worker')
    .flatMap(({ logs }) =>
      logs.filter(({ msg, key }) => messages.includes(msg) && key?.startsWith(stage.namespace)),
    );

// Each role runs under the account that `generate rbac` gives it.
beforeAll(async () => {
  const generate = async (...args) =>
    parseObjects((await runCli(['generate', ...args, ...TENANTS], { reject: true })).stdout);
  await installTenantCrds(stage.cluster);
  for (const object of await generate('rbac', '--install-namespace=default'))
    await stage.cluster.apply(object);
  for (const role of ['watcher', 'worker', 'worker', 'status-writer']) {
    const token = await stage.cluster.serviceAccountToken('default', `stocktake-${role}`);
    await stage.start(role, {
      cluster: { kubeconfig: await stage.cluster.writeKubeconfig({ token }) },
    });
  }
});

test('a watched object wakes the objects that its mapping names', async () => {
  const created = await tenant({ plan: 'gold' });
  await eventually(stage.cluster, created).toMatchObject({ status: { observedGeneration: 1 } });
  await stage.cluster.apply(core('ConfigMap', 'gold', { data: { quota: '10' } }));
  await eventually(stage.cluster, created).toMatchObject({ status: { quota: '10' } });
  await stage.cluster.delete(core('ConfigMap', 'gold'));
  await expect
    .poll(async () => (await stage.cluster.get(created)).status)
    .toEqual({ observedGeneration: 1 });
});

test('the finalizer stays until cleanup succeeds', async () => {
  const hold = await stage.cluster.apply(core('ConfigMap', 'acme-hold'));
  const created = await tenant({});
  await eventually(stage.cluster, created).toMatchObject({
    metadata: { finalizers: ['test.stocktake.dev/cleanup'] },
  });
  await stage.cluster.delete(created);
  await expect
    .poll(() => eventsOf(stage.cluster, created))
    .toMatchObject([{ reason: 'ReconcileFailed', message: 'it is on hold' }]);
  expect(await stage.cluster.get(created)).toBeDefined();
  await stage.cluster.delete(hold);
  await eventually(stage.cluster, created).toBeUndefined();
});

test('requeue-after runs again, and each run sees the status before it', async () => {
  await eventually(stage.cluster, await tenant({ act: 'tick' })).toMatchObject({
    status: { ticks: 3 },
  });
});

test('status can be reported during a run', async () => {
  const created = await tenant({ act: 'report' });
  await eventually(stage.cluster, created).toMatchObject({ status: { phase: 'Working' } });
  await eventually(stage.cluster, created).toMatchObject({ status: { phase: 'Done' } });
  await stage.cluster.delete(created);
});

test('changes during a run cause exactly one more, and never two at once', async () => {
  const created = await tenant({ revision: 0 });
  await stage.settle();
  await stage.cluster.patch(created, { spec: { act: 'slow', revision: 1 } });
  await expect.poll(() => logged('began')).toHaveLength(1);
  for (const revision of [2, 3, 4]) await stage.cluster.patch(created, { spec: { revision } });
  await eventually(stage.cluster, created).toMatchObject({ status: { observedGeneration: 5 } });
  await sleep(2000);
  const steps = logged('began', 'ended').sort(
    (a, b) => a.time.localeCompare(b.time) || a.revision - b.revision,
  );
  expect(steps.map(({ msg, revision }) => `${msg} ${revision}`)).toEqual([
    'began 1',
    'ended 1',
    'began 4',
    'ended 4',
  ]);
  expect(steps[0]).toMatchObject({
    controller: 'tenant',
    key: `${stage.namespace}/acme`,
    reconcileID: expect.any(String),
  });
});

test('keys that throw, hang or return nonsense hurt only themselves', async () => {
  const acts = ['throw', 'hang', 'nonsense', 'give-up', 'stray'];
  const [thrown, hung, nonsense, hopeless] = await Promise.all(
    acts.map((act) => tenant({ act }, act)),
  );
  await eventually(stage.cluster, await tenant({})).toMatchObject({
    status: { observedGeneration: 1 },
  });

  await expect
    .poll(() => eventsOf(stage.cluster, thrown))
    .toMatchObject([{ type: 'Warning', count: 1, message: 'the billing service is down' }]);
  await expect
    .poll(() => eventsOf(stage.cluster, hung))
    .toMatchObject([{ message: expect.stringContaining('within 3 s') }]);
  await expect
    .poll(() => conditionOf(stage.cluster, nonsense, 'Stalled'))
    .toMatchObject({ message: expect.stringContaining('result.children') });
  await expect
    .poll(() => conditionOf(stage.cluster, hopeless, 'Stalled'))
    .toMatchObject({ reason: 'Hopeless' });
  expect(stage.running('worker')).toHaveLength(2);

  const { stdout } = await runCli(['status'], stage);
  expect(stdout).toMatch(/\/throw +\d+ +in \d+s +the billing service is down/);
  expect(stdout).toMatch(/\/give-up +\d+ +on change +spec\.act: choose another/);
  for (const object of [thrown, hung]) await stage.cluster.delete(object);
});

test('a change does not wait for a backoff', async () => {
  const created = await tenant({ act: 'throw' });
  // The eleventh failure is followed by a wait of five seconds.
  await expect.poll(() => logged('reconcile failed: retrying').length).toBeGreaterThanOrEqual(11);
  await stage.cluster.patch(created, { spec: { act: null, token: 'x' } });
  await expect
    .poll(() =>
      logged('reconciled').find(({ writes, trigger }) => writes > 0 && trigger !== 'Tenant added'),
    )
    .toMatchObject({ trigger: 'Tenant modified' });
});

test("an owned Secret's data stays out of Redis, and is still repaired", async () => {
  await tenant({ token: 'terces-a-si-siht' });
  const data = { token: btoa('this-is-a-secret') };
  await eventually(stage.cluster, core('Secret', 'acme')).toMatchObject({ data });
  await stage.cluster.patch(core('Secret', 'acme'), { data: { token: btoa('tampered') } });
  await eventually(stage.cluster, core('Secret', 'acme')).toMatchObject({ data });
  await stage.settle();
  const cached = await stage.redis.command(
    'hvals',
    'stocktake:v2:{stocktake:tenant}:objects:secrets',
  );
  expect(cached).toContain('"acme"');
  expect(cached).not.toMatch(new RegExp(`this-is-a-secret|${data.token}`));
});

test('a cluster-scoped resource with no status owns children and gets Events', async () => {
  const zone = await stage.cluster.create({
    apiVersion,
    kind: 'Zone',
    metadata: { name: 'north' },
    spec: { home: stage.namespace },
  });
  await eventually(stage.cluster, core('ConfigMap', 'north')).toBeDefined();
  await expect.poll(() => eventsOf(stage.cluster, zone)).toMatchObject([{ reason: 'Placed' }]);
  await stage.cluster.patch(zone, { spec: { home: 'default' } });
  await eventually(stage.cluster, core('ConfigMap', 'north')).toBeUndefined();
});

test('the generated RBAC was enough for all of that', async () => {
  const logs = JSON.stringify(stage.processes.map((role) => role.logs));
  expect(logs).toContain('reconciled');
  expect(logs).not.toMatch(/forbidden: User|can't set finalizers/);
});
