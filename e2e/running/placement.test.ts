// What `placement` and the metrics say is running, on the real API server.
import { expect, onTestFinished, test } from 'vitest';
import { useHub } from '../scheduler/hub.ts';
import { cliPath, Daemon, deployment, DESCRIPTION, feedOf, runCli } from '../support/index.ts';

const hub = useHub();
const { stage } = hub;
const weights = { east: 1, west: 2 };
const web = () => deployment(stage.namespace, 'web', 6);
const settings = (name) => ({
  apiVersion: 'v1',
  kind: 'ConfigMap',
  metadata: { namespace: stage.namespace, name },
});
const placement = hub.cli;
const report = async () => JSON.parse((await placement('-o', 'json')).stdout)[0];

async function placeWeb(...beside) {
  await hub.join('east', 'west');
  const created = await hub.subscribe([...beside, web()], { weights });
  await hub.shares(created, web()).toEqual({ east: 2, west: 4 });
  return created;
}

test('ready stands beside the shares, and what the hub does not know is unknown', async () => {
  const created = await placeWeb(settings('flags'));
  await expect.poll(report).toMatchObject({
    state: 'unknown',
    feeds: [{}, { shares: [2, 4], ready: [null, null] }],
  });
  await hub.deliver(created, 'east', web(), { replicas: 2 });
  await hub.deliver(created, 'west', web(), { replicas: 4, ready: 4 });
  await expect.poll(report).toMatchObject({
    state: 'degraded',
    feeds: [{}, { ready: [0, 4] }],
    lost: [],
  });

  await expect.poll(() => stage.total('stocktake_unready_replicas')).toBe(2);

  await hub.lose('west');
  await expect.poll(report).toMatchObject({ state: 'down' });
  const { stdout } = await placement();
  expect(stdout).toMatch(
    /web: down\nFEED .*\nDeployment \S+ +6 +2 +4 +-\n +ready +0 +\?\nWhole in every bound cluster: ConfigMap/,
  );
  expect(stdout).toMatch(
    /Lost clusters: west\.\nNot ready: east has too few ready: 0 of 2 for Deployment/,
  );
  const missing = { reason: 'lost' };
  await expect.poll(() => stage.total('stocktake_missing_replicas', missing)).toBe(4);
  await hub.recover('west');
  await expect.poll(() => stage.total('stocktake_missing_replicas', missing)).toBe(0);
});

test('a status that a Service of the same name has displaced is not believed', async () => {
  const created = await placeWeb();
  await hub.deliver(created, 'east', web(), { replicas: 2, ready: 2 });
  const [description] = await stage.cluster.list(DESCRIPTION, {
    namespace: hub.namespaceOf('east'),
  });
  const manifestStatuses = [
    ...description.status.manifestStatuses,
    { ...feedOf(web()), apiVersion: 'v1', kind: 'Service' },
  ];
  await stage.cluster.patch(
    { ...DESCRIPTION, ...description },
    { status: { manifestStatuses } },
    { subresource: 'status' },
  );
  await expect
    .poll(async () => (await report()).health[0].why)
    .toMatch(/that of Service \S+web; in spec.feeds, list that before the Deployment/);
  expect((await report()).feeds[0].ready).toEqual([null, null]);
});

test('--wait fails with the cause at its timeout, and ends once all is ready; --watch shows each step', async () => {
  const created = await placeWeb();
  await hub.deliver(created, 'east', web(), { replicas: 2, ready: 2 });
  await hub.deliver(created, 'west', web(), { replicas: 4, ready: 1 });
  const late = await placement('web', '--wait', '--timeout=3');
  expect([late.exitCode, late.stderr]).toEqual([
    1,
    expect.stringMatching(/not ready after 3 s:.*west has too few ready: 1 of 4/s),
  ]);

  const argv = [
    'placement',
    `${stage.namespace}/web`,
    '--watch',
    '--wait',
    '-o',
    'json',
    '--kubeconfig',
    stage.cluster.kubeconfig,
  ];
  const watching = new Daemon('placement', [process.execPath, cliPath(), ...argv]);
  onTestFinished(async () => void (await watching.stop()));
  await watching.waitUntil(() => watching.tail().includes('degraded'));
  await hub.deliver(created, 'west', web(), { replicas: 4, ready: 4 });
  expect((await watching.exited).code).toBe(0);
  expect(JSON.parse(watching.tail(1))[0]).toMatchObject({
    state: 'ready',
    feeds: [{ ready: [2, 4] }],
  });
  expect((await placement('wbe', '--wait', '--timeout=2')).stderr).toContain(
    'no Dividing Subscription "wbe"',
  );
});

test('100 feeds on 100 clusters fit a terminal', async () => {
  const workloads = Array.from({ length: 20 }, (_, at) =>
    deployment(stage.namespace, `service-${at}`, 200),
  );
  const others = Array.from({ length: 80 }, (_, at) => settings(`settings-${at}`));
  const input = JSON.stringify({
    apiVersion: 'v1',
    kind: 'List',
    items: [...others, ...workloads],
  });
  const args = ['inventory', '-f', '-', '--scheduler=stocktake', `--weights=${Array(100).fill(1)}`];
  const lines = (await runCli(args, { input })).stdout.split('\n');
  expect(lines[2]).toMatch(/^Deployment \S+service-0 +200 +200 +-$/);
  expect(lines).toContain('Whole in every bound cluster: 80 ConfigMap.');
  expect(lines.filter((line) => /^cluster-\d+ +40$/.test(line))).toHaveLength(100);
  expect(lines.filter((line) => line.length > 120)).toEqual([]);
  expect((await runCli([...args, '-o', 'wide'], { input })).stdout).toMatch(
    /^cluster-1( +2){20}$/m,
  );
});
