import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { sumOf, useStage } from '../support/index.ts';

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
const meta = () => `${stage.namespace}:v1:{${stage.namespace}:echo}:meta`;

/** What ran, and how many lists were made, after the roles were down for `meanwhile`. */
async function restart(meanwhile) {
  await stage.stopAll();
  await meanwhile();
  const before = await lists();
  await stage.start('watcher', options);
  const worker = await stage.start('worker', options);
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
  ['a cluster that has gone back in time', () => ['clusterVersion', '9'.repeat(12)]],
  ['a leader in between that keeps no positions', () => ['epoch', 'an earlier release']],
])('so does %s', async (_name, fields) => {
  const { lists, ran } = await restart(async () => {
    await stage.redis.command('hset', meta(), ...fields());
    await stage.cluster.apply(configMap('edited', 'two'));
  });
  expect(lists).toBe(1);
  expect(ran).toContain('edited=two');
});

test('so does a position that the API server has forgotten', async () => {
  const { lists, ran } = await restart(async () => {
    await stage.cluster.apply(configMap('edited', 'two'));
    await stage.cluster.restartApiServer();
  });
  expect(lists).toBe(1);
  expect(ran).toContain('edited=two');
});
