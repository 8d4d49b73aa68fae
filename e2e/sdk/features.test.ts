import { execa } from 'execa';
import {
  ConfigMap,
  CustomResourceDefinition,
  externalResource,
  Pod,
  PodDisruptionBudget,
  ServiceAccount,
  ValidatingWebhookConfiguration,
} from 'stocktake';
import { startTestCluster } from 'stocktake/testing';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Note } from '../fixtures/features.ts';
import { ensureBinary, parseObjects, repoPath, runCli } from '../support/index.ts';

const module = repoPath('e2e/fixtures/features.ts');
let cluster;
beforeAll(async () => void (cluster = await startTestCluster({ module })));
afterAll(() => cluster?.stop());

const namesIn = async (namespace) =>
  (await cluster.client(ConfigMap).list({ namespace })).map(({ metadata }) => metadata.name);
const note = (namespace, spec, labels?) => ({
  metadata: { namespace, name: 'note', labels },
  spec,
});

test('a generated name holds through an edit, and a kept child outlives its mention', async () => {
  const namespace = await cluster.createNamespace();
  await cluster.client(Note).apply(note(namespace, { text: 'one' }));
  await expect
    .poll(() => namesIn(namespace))
    .toEqual(['note-3', expect.stringMatching(/^note-made-\w+$/)]);
  const [, made] = await namesIn(namespace);
  await cluster.client(Note).apply(note(namespace, { text: 'three' }));
  await cluster.settle();
  expect(await namesIn(namespace)).toEqual(['note-3', 'note-5', made]);
});

test('retries make no second child', async () => {
  const namespace = await cluster.createNamespace();
  const { metadata } = await cluster.client(Note).apply(note(namespace, { text: 'retried' }));
  await expect
    .poll(() => cluster.metric('controller_runtime_reconcile_errors_total'))
    .toBeGreaterThan(4);
  expect(await namesIn(namespace)).toHaveLength(2);
  await cluster.client(Note).delete(metadata);
});

test("a controller's hook honours its source's selector", async () => {
  const namespace = await cluster.createNamespace();
  await expect(cluster.client(Note).create(note(namespace, { text: 'rude' }))).rejects.toThrow(
    'be kind',
  );
  await expect(
    cluster.client(Note).create(note(namespace, { text: 'rude' }, { ignored: 'yes' })),
  ).resolves.toBeDefined();
});

test("a hook warns the user, and a dry run's writes are dry too", async () => {
  const namespace = await cluster.createNamespace(undefined, { audited: 'yes' });
  const input = JSON.stringify(Note.build(note(namespace, { text: 'a' }, { ignored: 'yes' })));
  const create = async (...flags) =>
    (
      await execa(
        await ensureBinary('kubectl'),
        [
          '--kubeconfig',
          cluster.kubeconfig,
          '--cache-dir=',
          'create',
          '--validate=false',
          '-f',
          '-',
          ...flags,
        ],
        { input },
      )
    ).stderr;
  expect(await create('--dry-run=server')).toContain('Warning: dry run: true');
  expect(await namesIn(namespace)).toEqual([]);
  expect(await create()).toContain('Warning: dry run: false');
  expect(await namesIn(namespace)).toEqual(['note-audit']);
});

test('the client reads logs, and evicts unless a budget refuses', async () => {
  const namespace = await cluster.createNamespace();
  await cluster.client(ServiceAccount).create({ metadata: { namespace, name: 'default' } });
  const pod = await cluster.client(Pod).create({
    metadata: { namespace, name: 'web', labels: { app: 'web' } },
    spec: { containers: [{ name: 'web', image: 'web' }] },
  });
  await cluster.client(Pod).patchStatus(pod.metadata, {
    phase: 'Running',
    conditions: [{ type: 'Ready', status: 'True' }],
  });
  const budget = await cluster
    .client(PodDisruptionBudget)
    .create({ metadata: { namespace, name: 'web' }, spec: { minAvailable: 1, selector: {} } });
  const { metadata } = await cluster
    .client(Note)
    .apply(note(namespace, { text: 'a', evict: 'web' }));
  await expect
    .poll(() => cluster.client(Note).get(metadata))
    .toMatchObject({ status: { evicted: false, log: '' } });
  await cluster.client(PodDisruptionBudget).delete(budget.metadata);
  await cluster.client(Note).apply(note(namespace, { text: 'b', evict: 'web' }));
  await expect.poll(() => cluster.client(Pod).get(pod.metadata)).toBeUndefined();
  await cluster.client(Note).delete(metadata);
  expect(await cluster.forbidden()).toEqual([]);
});

test('migrate rewrites every object in the new storage version', async () => {
  const [crds, key] = [
    cluster.client(CustomResourceDefinition),
    { name: 'notes.features.stocktake.dev' },
  ];
  const before = await cluster.client(Note).list({ labelSelector: '!ignored' });
  const [{ spec }] = parseObjects(
    (await runCli(['generate', 'crds', '--module', module], { env: { STORAGE: 'v2' } })).stdout,
  );
  expect(
    (await crds.patch(key, { spec: { versions: spec.versions } })).status.storedVersions,
  ).toEqual(['v1', 'v2']);
  await cluster.client(ValidatingWebhookConfiguration).delete({ name: 'stocktake-test-local' });
  expect(await runCli(['migrate', '--module', module], { cluster })).toMatchObject({ exitCode: 0 });
  expect((await crds.get(key)).status.storedVersions).toEqual(['v2']);
  const after = await cluster.client(Note).list({ labelSelector: '!ignored' });
  expect(after.map(({ spec }) => spec)).toEqual(before.map(({ spec }) => spec));
  expect(after[0].metadata.resourceVersion).not.toBe(before[0].metadata.resourceVersion);

  // Server-side apply fails on an object whose managedFields name a version that is gone.
  const versions = spec.versions.filter(({ name }) => name === 'v2');
  await crds.patch(key, { spec: { versions, conversion: { strategy: 'None', webhook: null } } });
  const readAsV1 = () =>
    cluster
      .client(Note)
      .get(after[0].metadata)
      .catch(({ reason }) => reason);
  await expect.poll(readAsV1).toBe('KindNotServed');
  const { name, namespace } = after[0].metadata;
  const applying = cluster
    .client(externalResource({ ...Note, version: 'v2' }))
    .apply(
      { metadata: { name, namespace, labels: { applied: 'yes' } } },
      { fieldManager: 'another' },
    );
  expect((await applying).metadata.labels).toHaveProperty('applied');
});
