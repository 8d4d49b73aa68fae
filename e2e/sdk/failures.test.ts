import { execa } from 'execa';
import { beforeAll, expect, test } from 'vitest';
import {
  conditionOf,
  ensureBinary,
  eventsOf,
  eventually,
  installModuleCrds,
  repoPath,
  sleep,
  useStage,
} from '../support/index.ts';

const apiVersion = 'failures.stocktake.dev/v1';
const MODULE = ['--module', repoPath('e2e/fixtures/failures.ts')];
const stage = useStage({ crds: [], roles: [] });
beforeAll(async () => {
  await installModuleCrds(stage.cluster, MODULE);
  await stage.start('run', { args: [...MODULE, '--webhooks', '--webhook-address=127.0.0.1:0'] });
});

const metadataOf = (name) => ({ namespace: stage.namespace, name });
const create = (kind, name, spec = {}) =>
  stage.cluster.create({ apiVersion, kind, metadata: metadataOf(name), spec });
const logs = () =>
  stage.processes
    .flatMap((one) => one.logs)
    .filter(({ key, object }) => (key ?? object)?.includes(stage.namespace));
const failure = () => expect.poll(() => logs().find(({ stack }) => stack));
const condition = (object, type) => expect.poll(() => conditionOf(stage.cluster, object, type));
const kubectl = async (args, input) =>
  (
    await execa(
      await ensureBinary('kubectl'),
      ['--kubeconfig', stage.cluster.kubeconfig, ...args],
      { input },
    )
  ).stdout;

test.each([
  ['bug', "reading 'field'", /fixtures.failures\.ts:\d+/],
  [
    'cause',
    'fetch failed: certificate has expired',
    /Caused by: Error: certificate has expired\n.*failures\.ts:/,
  ],
  ['socket', 'Unexpected server response: 400', /^Unexpected server response: 400$/],
  ['record', '{ code: 7, password }', /code: 7/],
  ['nothing', 'undefined', /undefined/],
  ['many', 'first: second', /Caused by: Error: first[^]*Caused by: second/],
  ['client', 'not found', /fixtures.failures\.ts:\d+/],
  ['logged', 'noted: why', /failures\.ts:[^]*Caused by: why/],
])('the log of "%s" can be read', async (name, error, stack) => {
  await create('Case', name);
  await failure().toMatchObject({
    error: expect.stringContaining(error),
    stack: expect.stringMatching(stack),
  });
});

test("so can a hook's", async () => {
  await expect
    .poll(() => create('Case', 'hook').then(stage.cluster.delete.bind(stage.cluster), String))
    .toContain('no: the reason');
  await failure().toMatchObject({ stack: expect.stringMatching(/failures\.ts:[^]*the reason/) });
});

test('a 64-bit number passes unchanged through a hook, a child, a status and a conversion', async () => {
  const values = '"values":{"id":1234567890123456789,"list":[-9223372036854775807,0.5]}';
  const exact = values.slice('"values":'.length);
  for (const name of ['big', 'text'])
    await kubectl(
      ['create', '-f', '-'],
      `{"apiVersion":"${apiVersion}","kind":"Case","metadata":${JSON.stringify(metadataOf(name))},"spec":{${values}}}`,
    );
  const raw = (version, path) =>
    kubectl([
      'get',
      '--raw',
      `/apis/failures.stocktake.dev/${version}/namespaces/${stage.namespace}/${path}`,
    ]).catch(String);
  await expect.poll(async () => (await raw('v1', 'cases/big')).split(exact).length - 1).toBe(3);
  expect(await raw('v1', 'copies/big')).toContain(values);
  expect(await raw('v2', 'cases/big')).toContain(`"data":${exact}`);
  // The controller's own JSON.stringify refuses it.
  await failure().toMatchObject({ error: expect.stringContaining('BigInt') });
  await stage.settle();
});

test.each([
  ['IndexFailed', { url: 'no-scheme' }],
  ['KeepFailed', { json: 'not json' }],
])('%s stalls that object alone, an edit mends it, and a delete ends', async (reason, spec) => {
  const good = { url: 'https://old.example.org', json: '{}' };
  const [check, other] = [await create('Check', 'a', good), await create('Check', 'b', good)];
  const runs = (name) =>
    logs().filter(({ msg, key }) => msg === 'ran' && key.endsWith(name)).length;
  await condition(check, 'Ready').toMatchObject({ status: 'True' });
  await stage.cluster.patch(check, { spec });
  await condition(check, 'Stalled').toMatchObject({ reason, observedGeneration: 2 });
  await expect.poll(() => eventsOf(stage.cluster, check, reason)).toHaveLength(1);
  await failure().toMatchObject({ stack: expect.stringContaining('failures.ts:') });
  await sleep(100);
  const [before, others] = [runs('/a'), runs('/b')];
  await expect.poll(() => runs('/b')).toBeGreaterThan(others + 3);
  expect(runs('/a')).toBe(before);

  await stage.cluster.patch(check, { spec: good });
  await condition(check, 'Stalled').toBeUndefined();
  await stage.cluster.patch(check, { spec });
  await condition(check, 'Ready').toMatchObject({ status: 'False', reason });
  for (const object of [check, other]) await stage.cluster.delete(object);
  for (const object of [check, other]) await eventually(stage.cluster, object).toBeUndefined();
  // A cleanup runs again if the object changes before its finalizer is removed.
  const cleanups = () =>
    logs()
      .filter(({ msg }) => msg === 'cleaned up')
      .map(({ key, id }) => `${key.split('/')[1]} ${id}`);
  await expect.poll(() => new Set(cleanups())).toEqual(new Set(['a made', 'b made']));
});

test('a watched object that cannot be read gets a Warning, and stalls who asks for it', async () => {
  const metadata = metadataOf('a');
  const settings = await stage.cluster.create({
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata,
    data: { json: '{}' },
  });
  const check = await create('Check', 'a', { url: 'https://example.org' });
  await condition(check, 'Ready').toMatchObject({ status: 'True' });
  await stage.cluster.patch(settings, { data: { json: '{' } });
  await condition(check, 'Stalled').toMatchObject({
    message: expect.stringContaining(`ConfigMap ${stage.namespace}/a`),
  });
  await expect.poll(() => eventsOf(stage.cluster, settings, 'KeepFailed')).toHaveLength(1);
  await stage.cluster.delete(settings);
  await condition(check, 'Ready').toMatchObject({ status: 'True' });

  const secret = await stage.cluster.create({
    apiVersion: 'v1',
    kind: 'Secret',
    metadata,
    stringData: { json: 'hunter2' },
  });
  await expect.poll(() => eventsOf(stage.cluster, secret, 'KeepFailed')).toHaveLength(1);
  expect(
    JSON.stringify([stage.processes[0].logs, await eventsOf(stage.cluster, secret)]),
  ).not.toContain('hunter2');
});
