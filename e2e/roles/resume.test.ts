import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { startProxy } from '../faults/proxy.ts';
import { startCluster, sumOf, useStage } from '../support/index.ts';

const stage = useStage({ roles: [] });
const MODULE = `import { ConfigMap, defineController, source } from 'stocktake';
  import { FIELD } from './field.ts';
  const kept = source(ConfigMap, { labelSelector: 'echo', keep: (stored) => ({ ...stored, data: { word: stored.data[FIELD] } }) });
  export const echo = defineController({
    name: 'echo',
    for: kept,
    reconcile: ({ metadata, data }, { log }) => log.info({ echo: metadata.name + '=' + data.word }, 'echo'),
  });`;
let options;

const keepField = (field) =>
  writeFileSync(join(stage.cluster.dir, 'field.ts'), `export const FIELD = '${field}';`);
const configMap = (name, a = 'one') => ({
  apiVersion: 'v1',
  kind: 'ConfigMap',
  metadata: { namespace: stage.namespace, name, labels: { echo: '' } },
  data: { a, b: 'other' },
});
const lists = async () =>
  sumOf(await stage.cluster.requestCounts(), 'apiserver_request_total', {
    verb: 'LIST',
    resource: 'configmaps',
    scope: 'namespace',
  });
const meta = () => `${stage.namespace}:v2:{${stage.namespace}:echo}:meta`;

/** What ran, and how many lists were made, after the roles were down for `meanwhile`. */
async function restart(meanwhile) {
  await stage.stopAll();
  await meanwhile();
  const before = await lists();
  await stage.start('watcher', options);
  const worker = await stage.start('worker', options);
  await expect.poll(() => worker.logs.some(({ echo }) => echo)).toBe(true);
  await stage.settle();
  return {
    lists: (await lists()) - before,
    ran: [...new Set(worker.logs.flatMap(({ echo }) => echo ?? []))].sort(),
  };
}

beforeEach(async () => {
  const module = join(stage.cluster.dir, 'echo.ts');
  writeFileSync(module, MODULE);
  keepField('a');
  options = {
    args: ['--module', module, '--namespace', stage.namespace, '--instance', stage.namespace],
  };
  const first = await restart(() =>
    Promise.all(['gone', 'same', 'edited'].map((name) => stage.cluster.create(configMap(name)))),
  );
  expect(first.lists).toBe(1);
});

test('a restart lists nothing, sees what changed meanwhile, and runs every key', async () => {
  const outcome = await restart(async () => {
    await stage.cluster.delete(configMap('gone'));
    await stage.cluster.apply(configMap('edited', 'two'));
    await stage.cluster.create(configMap('new'));
  });
  expect(outcome).toEqual({ lists: 0, ran: ['edited=two', 'new=one', 'same=one'] });
});

test('a change to a file that a keep depends on lists again', async () => {
  const { lists, ran } = await restart(() => keepField('b'));
  expect(lists).toBe(1);
  expect(ran).toEqual(expect.arrayContaining(['edited=other', 'gone=other', 'same=other']));
});

test.each([
  [
    'an ES module',
    'field.mjs',
    (field) => `export default '${field}';`,
    `import field from './field.mjs';`,
  ],
  [
    'JSON',
    'field.json',
    (field) => `["${field}"]`,
    `import fields from './field.json'; const field = (fields.default ?? fields)[0];`,
  ],
  [
    'a file whose path is computed',
    'odd.mjs',
    (field) => `export default '${field}';`,
    `const { default: field } = await import(['.', 'odd.mjs'].join('/'));`,
  ],
])('so does a change in %s', async (_name, file, textFor, importing) => {
  const write = (name, text) => writeFileSync(join(stage.cluster.dir, name), text);
  await restart(() => {
    write(file, textFor('a'));
    write('field.ts', `${importing} export const FIELD = field;`);
  });
  expect(await restart(() => undefined)).toHaveProperty('lists', 0);
  expect(await restart(() => write(file, textFor('b')))).toEqual({
    lists: 1,
    ran: ['edited=other', 'gone=other', 'same=other'],
  });
});

test('so does a variable that the code reads, and no other', async () => {
  const code = 'export const { ECHO_FIELD: FIELD = "a" } = process.env;';
  await restart(() => writeFileSync(join(stage.cluster.dir, 'field.ts'), code));
  expect(await restart(() => (options.env = { UNRELATED: 'b' }))).toHaveProperty('lists', 0);
  expect((await restart(() => (options.env = { ECHO_FIELD: 'b' }))).ran).toContain('same=other');
});

test('so does a cluster that has gone back in time', async () => {
  const { lists, ran } = await restart(async () => {
    await stage.redis.command('hset', meta(), 'clusterVersion', '9'.repeat(12));
    await stage.cluster.apply(configMap('edited', 'two'));
  });
  expect(lists).toBe(1);
  expect(ran).toContain('edited=two');
});

test.each(['SIGTERM', 'SIGKILL'])(
  'so does an old snapshot, with nothing run from it, after %s',
  async (signal) => {
    options.args.push('--lease-duration=3');
    await restart(() => undefined);
    const snapshot = await stage.redis.snapshot();
    await stage.cluster.apply(configMap('edited', 'two'));
    await stage.settle();
    await stage.stopAll(signal);
    await stage.redis.restart(snapshot);
    const worker = await stage.start('worker', options);
    const watcher = await stage.start('watcher', options);
    await expect.poll(() => watcher.logs.map(({ msg }) => msg)).toContain('cache synced');
    await stage.settle();
    expect(worker.logs.flatMap(({ echo }) => echo ?? []).sort()).toEqual([
      'edited=two',
      'gone=one',
      'same=one',
    ]);
  },
);

test('so does another cluster behind the same gateway', async () => {
  const other = await startCluster();
  const gateways = await Promise.all([stage.cluster, other].map(startProxy));
  onTestFinished(() => (gateways.forEach((gateway) => gateway.close()), other.stop()));
  await other.createNamespace(stage.namespace);
  // Its versions must not be the older ones, which would give it away.
  const { metadata } = await stage.cluster.apply(configMap('same', 'moved on'));
  for (let at = 0; ; at++) {
    const made = await other.apply(configMap('elsewhere', String(at)));
    if (Number(made.metadata.resourceVersion) > Number(metadata.resourceVersion) + 50) break;
  }
  const through = async (cluster, { url }) => {
    const kubeconfig = await cluster.writeKubeconfig({ server: url });
    return (await restart(() => (options.cluster = { kubeconfig }))).ran;
  };
  await through(stage.cluster, gateways[0]);
  expect(await through(other, gateways[1])).toEqual([expect.stringMatching(/^elsewhere=/)]);
});

test('so does a position that the API server has forgotten', async () => {
  const { lists, ran } = await restart(async () => {
    await stage.cluster.apply(configMap('edited', 'two'));
    await stage.cluster.restartApiServer();
  });
  expect(lists).toBe(1);
  expect(ran).toContain('edited=two');
});
