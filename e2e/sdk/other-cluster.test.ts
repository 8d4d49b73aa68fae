import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import {
  conditionOf,
  eventually,
  installModuleCrds,
  repoPath,
  runCli,
  startCluster,
  startRedis,
  useStage,
} from '../support/index.ts';

const MODULE = ['--module', repoPath('e2e/fixtures/remote.ts')];
// Its append-only file then has every command that changed anything.
const openRedis = () => startRedis({ args: ['--appendonly', 'yes', '--appendfsync', 'always'] });
const stage = useStage({ crds: [], args: MODULE, openRedis });

let far, relay, kubeconfig;
const connections = { opened: 0, open: 0 };
/** How many more bytes of the other cluster's answers get through. */
let bytesLeft = Infinity;

/** Passes TCP on to the other cluster, and counts the connections. */
async function startRelay() {
  const server = createServer((near) => {
    connections.opened++;
    connections.open++;
    const onward = connect(Number(new URL(far.url).port), '127.0.0.1');
    near.pipe(onward);
    onward.on('data', (chunk) => (bytesLeft -= chunk.length) > 0 && near.write(chunk));
    near.on('error', () => undefined).on('close', () => (connections.open--, onward.destroy()));
    onward.on('error', () => undefined).on('close', () => near.destroy());
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  return server;
}

beforeAll(async () => {
  [far] = await Promise.all([startCluster(), installModuleCrds(stage.cluster, MODULE)]);
  relay = await startRelay();
  const server = `https://127.0.0.1:${relay.address().port}`;
  kubeconfig = readFileSync(await far.writeKubeconfig({ server }), 'utf8');
});
afterAll(() => (relay?.close(), far?.stop()));

const metadata = (name) => ({ namespace: stage.namespace, name });
const register = (text, { labels = { cluster: 'yes' }, key = 'value' } = {}) =>
  stage.cluster.apply({
    ...{ apiVersion: 'v1', kind: 'Secret' },
    metadata: { ...metadata('far'), labels },
    data: { [key]: btoa(text) },
  });
const errand = (spec) =>
  stage.cluster.apply({
    ...{ apiVersion: 'remote.stocktake.dev/v1', kind: 'Errand' },
    metadata: metadata(stage.namespace),
    spec,
  });
const ready = (object) => expect.poll(() => conditionOf(stage.cluster, object));
const remoteMap = () => ({
  ...{ apiVersion: 'v1', kind: 'ConfigMap' },
  metadata: { namespace: 'default', name: stage.namespace },
});
const withUser = (user) =>
  JSON.stringify({ ...JSON.parse(kubeconfig), users: [{ name: 'stocktake-local', user }] });

test('reconciles share a connection, which is closed when the Secret changes', async () => {
  await register(kubeconfig);
  for (let turn = 0; turn < 20; turn++) {
    await errand({ value: `${turn}` });
    await eventually(far, remoteMap()).toHaveProperty('data.value', `${turn}`);
  }
  // A slow answer brings a probe, on one more.
  expect(connections.opened).toBeLessThanOrEqual(4);
  await register(readFileSync(far.kubeconfig, 'utf8'));
  await expect.poll(() => connections.open).toBe(0);
});

test('a refused credential is said, and a new one is taken up with no other change', async () => {
  await register(withUser({ token: 'an-expired-token' }));
  const object = await errand({});
  await ready(object).toMatchObject({
    status: 'False',
    message: `the cluster of Secret ${stage.namespace}/far refuses its kubeconfig's user: Unauthorized`,
  });
  const secret = await register(kubeconfig);
  await ready(object).toMatchObject({ status: 'True' });
  await stage.cluster.delete(secret);
  await ready(object).toMatchObject({ reason: 'NoKubeconfig' });
});

test('a watch and a request end with their reconcile', async () => {
  await register(kubeconfig);
  await errand({ act: 'linger' });
  await expect
    .poll(() => stage.running('worker')[0].logs.find(({ msg }) => msg === 'watch ended'))
    .toMatchObject({ late: 'the reconcile has ended' });
});

test('a cluster that hangs in the middle of an answer is given up, and caught up with', async () => {
  await far.create({ ...remoteMap(), data: { value: 'x'.repeat(900_000) } });
  await register(kubeconfig);
  bytesLeft = 200_000;
  onTestFinished(() => void (bytesLeft = Infinity));
  const object = await errand({ act: 'read' });
  await ready(object).toMatchObject({ message: expect.stringContaining('cannot be reached') });
  bytesLeft = Infinity;
  await ready(object).toMatchObject({ status: 'True' });
});

test.each([
  [
    'has no label',
    () => register(kubeconfig, { labels: {} }),
    'none with the labels "cluster=yes"',
  ],
  ['has another key', () => register(kubeconfig, { key: 'config' }), 'data.value: put the'],
  ['is no kubeconfig', () => register(`token: *${far.token}`), 'it is no kubeconfig'],
  ['names a plugin', () => register(withUser({ exec: { command: 'true' } })), 'allow.plugins'],
  ['names a file', () => register(withUser({ tokenFile: far.kubeconfig })), 'allow.files'],
])('a Secret that %s stalls the object', async (_how, store, message) => {
  await store();
  await ready(await errand({})).toMatchObject({
    reason: 'NoKubeconfig',
    message: expect.stringContaining(message),
  });
});

test('diff writes nothing in the other cluster', async () => {
  await stage.stopAll();
  await register(kubeconfig);
  await errand({});
  const { stdout } = await runCli(['diff', ...MODULE, '-n', stage.namespace], stage);
  expect(stdout).toContain('reason: Done');
  expect(await far.get(remoteMap())).toBeUndefined();
});

test('no part of a kubeconfig has ever reached Redis or a log', async () => {
  const [, folder] = (await stage.redis.command('config', 'get', 'dir')).split('\n');
  const history = readFileSync(`${folder}/appendonlydir/appendonly.aof.1.incr.aof`, 'latin1');
  const logs = JSON.stringify(stage.processes.map(({ logs }) => logs));
  expect(history).toContain('NoKubeconfig');
  const parts = [far.token, btoa(far.ca).slice(60, 120), btoa(kubeconfig).slice(0, 60)];
  expect(parts.filter((part) => (history + logs).includes(part))).toEqual([]);
});
