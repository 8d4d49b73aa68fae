// Kinds are watched apart, so the cache can know of a child's end before it knows of its owner's.
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import {
  deployment,
  eventually,
  feedOf,
  INVENTORY,
  manifestOf,
  subscription,
  sumOf,
  useStage,
} from '../support/index.ts';
import { startProxy } from './proxy.ts';

const META = 'stocktake:v2:{stocktake:feed-inventory}:meta';
const stage = useStage({
  roles: ['worker', 'status-writer'],
  controllerManager: true,
  args: ['--controllers=feed-inventory'],
});
let proxy;
let watcher;

const inventoryOf = ({ metadata }) => ({ ...INVENTORY, metadata });
const uidOfInventory = async (owner) => (await stage.cluster.get(inventoryOf(owner)))?.metadata.uid;

const readsOfOwners = async () =>
  sumOf(await stage.cluster.requestCounts(), 'apiserver_request_total', {
    verb: 'GET',
    resource: 'subscriptions',
  });

async function startWatcher() {
  const kubeconfig = await stage.cluster.writeKubeconfig({ server: proxy.url });
  return stage.start('watcher', { cluster: { kubeconfig }, waitForReady: false });
}

/** Gives two Subscriptions with their inventories, and a list that gets what becomes of the first one's. */
async function twoOwners() {
  const { cluster, namespace } = stage;
  const web = deployment(namespace, 'web', 2);
  await cluster.apply(manifestOf(web));
  const [doomed, living] = await Promise.all(
    ['doomed', 'living'].map((name) =>
      cluster.create(subscription(namespace, name, [feedOf(web)])),
    ),
  );
  for (const owner of [doomed, living]) await eventually(cluster, inventoryOf(owner)).toBeDefined();
  await stage.settle();
  const story = [];
  const watching = new AbortController();
  onTestFinished(() => watching.abort());
  await cluster.watch(INVENTORY, watching.signal, (type, { metadata }) => {
    if (metadata.namespace === namespace && metadata.name === 'doomed') story.push(type);
  });
  return { doomed, living, story };
}

/** Deletes one Subscription, whose inventory is collected, and only the inventory of the other. */
async function loseBothInventories({ doomed, living }) {
  await stage.cluster.delete(doomed);
  await stage.cluster.delete(inventoryOf(living));
  await eventually(stage.cluster, inventoryOf(doomed)).toBeUndefined();
}

async function expectOnlyTheLivingMended({ living, story }) {
  await expect.poll(() => uidOfInventory(living)).toBeDefined();
  await stage.settle();
  expect(story).toEqual(['DELETED']);
}

function hold(verb, resource) {
  const release = proxy.hold(verb, resource);
  onTestFinished(release);
  return release;
}

beforeAll(async () => {
  proxy = await startProxy(stage.cluster);
  watcher = await startWatcher();
});
afterEach(() => proxy.expired.clear());
afterAll(() => proxy?.close());

test('a child that the watch shows as deleted is not made again for a deleted owner', async () => {
  const owners = await twoOwners();
  hold('watch', 'subscriptions');
  proxy.cutWatches();
  await loseBothInventories(owners);
  await expectOnlyTheLivingMended(owners);
});

test('nor is one that a new list lacks', async () => {
  const owners = await twoOwners();
  hold('watch', 'subscriptions');
  const releaseInventories = hold('watch', 'feedinventories');
  proxy.expireWatches();
  proxy.cutWatches();
  await loseBothInventories(owners);
  releaseInventories();
  await expectOnlyTheLivingMended(owners);
});

test('nor when the watcher that listed is replaced', async () => {
  const owners = await twoOwners();
  const worker = stage.running('worker')[0];
  await worker.stop();
  hold('watch', 'subscriptions');
  const releaseInventories = hold('watch', 'feedinventories');
  proxy.expireWatches();
  proxy.cutWatches();
  await loseBothInventories(owners);
  releaseInventories();
  const objects = META.replace('meta', 'objects:feedinventories.apps.clusternet.io');
  await expect.poll(() => stage.redis.command('hkeys', objects)).not.toContain(stage.namespace);
  await watcher.stop();
  watcher = await startWatcher();
  await stage.start('worker');
  await expectOnlyTheLivingMended(owners);
});

test('nor one that went while the cache was being filled', async () => {
  const owners = await twoOwners();
  hold('watch', 'subscriptions');
  const releaseInventories = hold('list', 'feedinventories');
  await stage.redis.command('flushall');
  await expect.poll(() => stage.redis.command('hkeys', META)).toContain('listed:manifests.');
  await stage.settle();
  await loseBothInventories(owners);
  releaseInventories();
  await expectOnlyTheLivingMended(owners);
});

test('a child that was orphaned is not adopted by its deleted owner, which would get it collected', async () => {
  const { doomed } = await twoOwners();
  const uid = await uidOfInventory(doomed);
  hold('watch', 'subscriptions');
  proxy.cutWatches();
  const reconciles = () => stage.total('controller_runtime_reconcile_total');
  const before = await reconciles();
  await stage.cluster.delete(doomed, { propagationPolicy: 'Orphan' });
  await eventually(stage.cluster, doomed).toBeUndefined();
  await expect.poll(reconciles).toBeGreaterThan(before);
  await stage.settle();
  const { metadata } = (await stage.cluster.get(inventoryOf(doomed))) ?? {};
  expect([metadata?.uid, metadata?.ownerReferences]).toEqual([uid, undefined]);
});

test('once the owners have caught up with a list of children, a first create needs no read', async () => {
  const { living } = await twoOwners();
  const fields = () => stage.redis.command('hkeys', META);
  const releaseOwners = hold('watch', 'subscriptions');
  proxy.expireWatches();
  proxy.cutWatches();
  await stage.cluster.patch(living, { metadata: { labels: { unseen: 'true' } } });
  await expect.poll(fields).toContain('ownersMayLag');
  releaseOwners();
  // Any change moves their watch on, as a bookmark does within a minute.
  const nudged = async () => {
    await stage.cluster.patch(living, { metadata: { labels: { at: `${Date.now()}` } } });
    return fields();
  };
  await expect.poll(nudged).not.toContain('ownersMayLag');
  await stage.settle();

  const before = await readsOfOwners();
  const next = await stage.cluster.create(subscription(stage.namespace, 'next', living.spec.feeds));
  await eventually(stage.cluster, inventoryOf(next)).toBeDefined();
  expect(await readsOfOwners()).toBe(before);
});
