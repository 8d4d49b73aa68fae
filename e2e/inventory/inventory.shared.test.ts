import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import {
  eventsOf,
  INVENTORY,
  manifestOf,
  readObjects,
  runCli,
  sharedPath,
  sleep,
} from '../support/index.ts';
import { inventorySuite } from './suite.ts';

const stage = inventorySuite('clusternet-real');

const SMALL = {
  requests: { cpu: '500m', memory: '128Mi' },
  limits: { cpu: '500m', memory: '256Mi' },
};
const TWO_CONTAINERS = {
  requests: { cpu: '1', memory: '256Mi' },
  limits: { cpu: '1', memory: '512Mi' },
};

/** What each example's Deployment needs. `fieldpatch` names a Deployment that it does not have. */
const RESOURCES = {
  'dynamic-dividing-scheduling': SMALL,
  'scheduling-group': SMALL,
  'scheduling-with-mcs-api/scheduling': {},
  'scheduling-with-nfd/day1': TWO_CONTAINERS,
  'static-dividing-scheduling': TWO_CONTAINERS,
  fieldpatch: undefined,
};

const examples = sharedPath('clusternet', 'examples');

test('every example is covered', () => {
  const files = readdirSync(examples, { recursive: true }).filter((file) => file.endsWith('.yaml'));
  expect(new Set(files.map(dirname))).toEqual(new Set(Object.keys(RESOURCES)));
});

test.each(Object.entries(RESOURCES))("Clusternet's example %s", async (folder, resources) => {
  const objects = await readObjects(join(examples, folder));
  const templates = objects.filter(({ apiVersion }) => apiVersion !== INVENTORY.apiVersion);
  for (const template of templates) await stage.cluster.apply(manifestOf(template));

  for (const [at, example] of objects.filter(({ kind }) => kind === 'Subscription').entries()) {
    const metadata = { namespace: stage.namespace, name: `example-${at}` };
    const created = await stage.cluster.create({ ...example, metadata });
    const feeds = async () => (await stage.cluster.get({ ...INVENTORY, metadata }))?.spec.feeds;
    if (!resources) {
      await expect
        .poll(() => eventsOf(stage.cluster, created))
        .toMatchObject([{ reason: 'UnParseableFeeds' }]);
      await sleep(500);
      expect(await feeds()).toBeUndefined();
      continue;
    }
    const { nodeSelector, tolerations, affinity } = templates.find(
      ({ kind }) => kind === 'Deployment',
    ).spec.template.spec;
    const counted = {
      desiredReplicas: 6,
      replicaJsonPath: '/spec/replicas',
      replicaRequirements: { nodeSelector, tolerations, affinity, resources },
    };
    const wanted = example.spec.feeds.map((feed) => ({
      ...feed,
      ...(feed.kind === 'Deployment' ? counted : { replicaRequirements: { resources: {} } }),
    }));
    await expect.poll(feeds).toEqual(wanted);
    const offline = await runCli(['inventory', '-f', join(examples, folder), '-o', 'json'], {
      reject: true,
    });
    expect(JSON.parse(offline.stdout).items[at].spec.feeds).toEqual(wanted);
  }
  for (const template of templates) await stage.cluster.delete(manifestOf(template));
});
