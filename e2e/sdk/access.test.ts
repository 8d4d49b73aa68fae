import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as clientNode from '@kubernetes/client-node';
import * as builtin from '@stocktake/declarations/builtin';
import {
  ConfigMap,
  connect,
  CustomResourceDefinition,
  externalResource,
  Node,
  Secret,
} from 'stocktake';
import { startTestCluster } from 'stocktake/testing';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { openCrd, repoPath } from '../support/index.ts';
import { userProject } from './compile.ts';

let cluster;
beforeAll(async () => {
  cluster = await startTestCluster({ module: repoPath('e2e/fixtures/access.ts'), workers: 3 });
});
afterAll(() => cluster?.stop());

const logged = (message) => cluster.logs().filter(({ msg }) => msg === message);

async function open(options) {
  const connection = await connect(options);
  onTestFinished(() => connection.close());
  return connection;
}

/** The administrator's kubeconfig as text, with changes. */
function textWith(user = {}, server = {}) {
  const config = parse(readFileSync(cluster.kubeconfig, 'utf8'));
  Object.assign(config.users[0].user, user);
  Object.assign(config.clusters[0].cluster, server);
  return stringify(config);
}

test('a reconcile, a hook and start each get a KubeConfig with their own account', async () => {
  await cluster.client(Secret).create({ metadata: { name: 'it', labels: { asks: '' } } });
  await expect
    .poll(() => [...new Set(logged('asked').map(({ user }) => user.split('-').at(-1)))].sort())
    .toEqual(['watcher', 'webhook', 'worker']);
  expect(await cluster.forbidden()).toEqual([]);
});

test("a KubeConfig's credentials are those of the moment", async () => {
  const { token } = parse(textWith()).users[0].user;
  const tokenFile = join(userProject().folder, 'token');
  writeFileSync(tokenFile, 'stale');
  const connection = await open({
    kubeconfigText: textWith({ token: undefined, tokenFile }),
    allow: { files: true },
  });
  const api = (await connection.kubeConfig()).makeApiClient(clientNode.CoreV1Api);
  await expect(api.listNamespace()).rejects.toMatchObject({ code: 401 });
  writeFileSync(tokenFile, token);
  // Files are read again every 30 s, or when a request of ours is refused.
  await connection.client(Node).list();
  expect((await api.listNamespace()).items).not.toEqual([]);
});

test('two reconciles run at once over three workers, and never more', async () => {
  const names = Array.from({ length: 24 }, (_, at) => `limited-${at}`);
  await Promise.all(
    names.map((name) =>
      cluster.client(ConfigMap).create({ metadata: { name, labels: { limited: '' } } }),
    ),
  );
  await expect.poll(() => logged('held a place')).toHaveLength(names.length);
  const spans = logged('held a place');
  const atOnce = spans.map(
    ({ from: at }) => spans.filter(({ from, to }) => from <= at && at < to).length,
  );
  expect(Math.max(...atOnce)).toBe(2);
});

test('discovery gives the real plural and scope, also to a resource that was declared without', async () => {
  const { client, discover } = await open({ kubeconfigText: textWith() });
  const type = { apiVersion: 'odd.example.org/v1', kind: 'Redis' };
  await expect(discover(type)).rejects.toMatchObject({
    code: 404,
    message: expect.stringContaining('install its CRD'),
  });
  const crd = openCrd('odd.example.org', 'Redis');
  crd.metadata.name = 'redis.odd.example.org';
  Object.assign(crd.spec, { scope: 'Cluster', names: { kind: 'Redis', plural: 'redis' } });
  await client(CustomResourceDefinition).create(crd);
  await expect.poll(() => discover(type)).toMatchObject({ plural: 'redis', scope: 'Cluster' });

  const Guessed = externalResource({ group: 'odd.example.org', version: 'v1', kind: 'Redis' });
  await client(Guessed).create({ metadata: { name: 'cache' } });
  expect(await client(await discover(type)).list()).toMatchObject([
    { metadata: { name: 'cache' } },
  ]);
  expect(await discover({ apiVersion: 'v1', kind: 'Endpoints' })).toMatchObject({
    plural: 'endpoints',
  });
  await expect(discover({ apiVersion: '../v1', kind: 'Pod' })).rejects.toThrow('GROUP/VERSION');
});

test("setCondition leaves a Node's others, also when several are set at once", async () => {
  const nodes = cluster.client(Node);
  const key = { name: 'one' };
  const { status } = await nodes.create({
    metadata: key,
    status: { conditions: [{ type: 'Ready', status: 'True' }] },
  });
  const set = (type) => nodes.setCondition(key, { type, status: false, reason: 'Checked' });
  await Promise.all(['A', 'B', 'C'].map(set));
  const node = await nodes.get(key);
  expect(node.status.conditions).toHaveLength(4);
  expect(node.status.conditions).toContainEqual(status.conditions[0]);
  expect(await set('A')).toEqual(node);
  await expect(nodes.patchStatus(key, { colour: 'red' })).rejects.toThrow('drops status.colour');
});

test.each([
  ['exec', { token: undefined, exec: { command: 'false' } }, {}, 'plugins'],
  ['auth-provider', { 'auth-provider': { name: 'gcp' } }, {}, 'plugins'],
  ['tokenFile', { tokenFile: 'token' }, {}, 'files'],
  ['token-file', { 'token-file': 'token' }, {}, 'files'],
  ['client-key', { 'client-key': 'key' }, {}, 'files'],
  ['client-certificate', { 'client-certificate': 'crt' }, {}, 'files'],
  ['certificate-authority', {}, { 'certificate-authority': 'ca' }, 'files'],
])(
  "a kubeconfig's text is refused with %s, unless that is allowed",
  async (field, user, server, right) => {
    const kubeconfigText = textWith(user, server);
    await expect(connect({ kubeconfigText })).rejects.toThrow(
      new RegExp(`text: ${field}: .*${right}: true`),
    );
    await open({ kubeconfigText, allow: { [right]: true } });
  },
);

test.each([undefined, '', '{}'])(
  'a text of %j never leads to our own cluster',
  async (kubeconfigText) => {
    await expect(connect({ kubeconfigText })).rejects.toThrow(/kubeconfig/);
  },
);

test("client-node's models compile wherever an object or a part goes, as do today's fields", async () => {
  const { write, typeErrors } = userProject();
  write('models.ts', readFileSync(repoPath('e2e/fixtures/models.ts'), 'utf8'));
  const shared = Object.keys(builtin).filter(
    (name) => `V1${name}` in clientNode && builtin[name].version === 'v1',
  );
  expect(shared.length).toBeGreaterThan(50);
  const lines = shared.map((name) => `(model: theirs.V1${name}) => ours.${name}.build(model);`);
  write(
    'kinds.ts',
    [
      "import type * as theirs from '@kubernetes/client-node';",
      "import * as ours from 'stocktake';",
      ...lines,
    ].join('\n'),
  );
  expect(await typeErrors()).toBe('');
});
