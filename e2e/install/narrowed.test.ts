// Helm 3, a namespace list, a user's module and an external Redis, in one release.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { eventually, parseObjects, repoPath, runCli, startRedis } from '../support/index.ts';
import { NAMESPACE, openSite } from './site.ts';

vi.setConfig({ testTimeout: 300_000 });
const MODULE = repoPath('apps/cli/src/codegen/templates/index.ts');
let site, redis;

beforeAll(
  async () =>
    void ([site, redis] = await Promise.all([
      openSite('helm3'),
      startRedis({ password: 'p@ss word' }),
    ])),
);
afterAll(() => Promise.all([site?.stop(), redis?.stop()]));

test('it installs, works in its namespace alone, upgrades, rolls back and uninstalls', async () => {
  const { api } = site;
  const generate = async (...args) =>
    parseObjects(
      (await runCli(['generate', ...args, '--module', MODULE], { reject: true })).stdout,
    );
  await api.installCrds(...(await generate('crds')));
  const [inside, outside] = [await api.createNamespace(), await api.createNamespace()];
  const stringData = { url: `redis://127.0.0.1:${redis.port}`, password: 'p@ss word' };
  await api.create({
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { namespace: NAMESPACE, name: 'my-redis' },
    stringData,
  });

  const values = join(api.dir, 'values.json');
  const [{ modules }] = await generate('rbac', '--format=values');
  const controllers = { feedInventory: { enabled: false }, foo: { enabled: false } };
  const replicas = { watcher: { replicas: 1 }, worker: { replicas: 1 }, webhook: { replicas: 1 } };
  writeFileSync(
    values,
    JSON.stringify({
      ...replicas,
      controllers,
      namespaces: [inside],
      modules,
      redis: { external: { existingSecret: 'my-redis' } },
    }),
  );
  const flags = ['--values', values, '--set-file', `modules.files.hello\\.ts=${MODULE}`];
  await site.deploy('install', [], ...flags);
  expect((await site.helm('test')).stdout).toMatch(/Phase: +Succeeded/);
  expect(await site.pods('redis')).toEqual([]);

  const hello = (namespace) =>
    api.create({
      apiVersion: 'foo.com/v1',
      kind: 'HelloType',
      metadata: { namespace, name: 'hi' },
      spec: { message: 'Hi' },
    });
  const ignored = await hello(outside);
  await eventually(api, await hello(inside)).toMatchObject({ status: { message: 'Hi' } });
  expect(await api.get(ignored)).not.toHaveProperty('status');
  const asWatcher = { 'impersonate-user': `system:serviceaccount:${NAMESPACE}:stocktake-watcher` };
  await expect(
    api.request('GET', `/api/v1/namespaces/${outside}/configmaps`, undefined, asWatcher),
  ).rejects.toMatchObject({ status: 403 });

  const fooCrd = {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    name: 'foos.example.com',
  };
  expect(await api.get(fooCrd)).toBeUndefined();
  await site.deploy('upgrade', ['controllers.foo.enabled=true'], ...flags);
  const foo = await api.create({
    apiVersion: 'example.com/v1alpha1',
    kind: 'Foo',
    metadata: { namespace: inside, name: 'demo' },
    spec: { deploymentName: 'web' },
  });
  await eventually(api, foo).toHaveProperty('status');
  await site.helm('rollback');
  await site.helm('uninstall');
  expect(await api.get(foo)).toBeDefined();
});
