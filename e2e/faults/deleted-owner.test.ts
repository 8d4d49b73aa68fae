// Kinds are watched apart, so the cache can know of a child's end before it knows of its owner's.
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import {
  deployment,
  eventually,
  feedOf,
  inParallel,
  INVENTORY,
  manifestOf,
  subscription,
  useStage,
} from '../support/index.ts';
import { startProxy } from './proxy.ts';

const PREFIX = 'stocktake:v2:{stocktake:feed-inventory}';
const stage = useStage({
  roles: ['worker', 'status-writer'],
  controllerManager: true,
  args: ['--controllers=feed-inventory'],
});
let proxy;
let watcher;

const inventoryOf = ({ metadata }) => ({ ...INVENTORY, metadata });
const uidOfInventory = async (owner) => (await stage.cluster.get(inventoryOf(owner)))?.metadata.uid;
const fieldsOf = (hash) => expect.poll(() => stage.redis.command('hkeys', `${PREFIX}:${hash}`));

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
  await expect.poll(() => story).toContain('DELETED');
  await stage.settle();
  expect(story).toEqual(['DELETED']);
}

function hold(verb, resource) {
  const held = proxy.hold(verb, resource);
  onTestFinished(held.release);
  return held;
}

/** Ends a resource's watch, and keeps the next one waiting. */
async function holdWatch(resource) {
  const held = hold('watch', resource);
  await expect.poll(() => held.hasCaught || proxy.cutWatches(resource)).toBe(true);
  return held;
}

/** The inventories' watch hears nothing of what is done meanwhile, and then has to list. */
async function relistInventories(meanwhile?) {
  const held = await holdWatch('feedinventories');
  proxy.expired.add('/apis/apps.clusternet.io/v1alpha1/feedinventories');
  await meanwhile?.();
  held.release();
}

beforeAll(async () => {
  proxy = await startProxy(stage.cluster);
  watcher = await startWatcher();
});
afterAll(() => proxy?.close());

test('a child that the watch shows as deleted is not made again for a deleted owner', async () => {
  const owners = await twoOwners();
  await holdWatch('subscriptions');
  await loseBothInventories(owners);
  await expectOnlyTheLivingMended(owners);
});

test('nor is one that a new list lacks', async () => {
  const owners = await twoOwners();
  await holdWatch('subscriptions');
  await relistInventories(() => loseBothInventories(owners));
  await expectOnlyTheLivingMended(owners);
});

test('nor when the watcher that listed is replaced', async () => {
  const owners = await twoOwners();
  await stage.running('worker')[0].stop();
  await holdWatch('subscriptions');
  await relistInventories(() => loseBothInventories(owners));
  await fieldsOf('objects:feedinventories.apps.clusternet.io').not.toContain(stage.namespace);
  await fieldsOf('meta').toContain('listed:feedinventories.');
  await watcher.stop();
  watcher = await startWatcher();
  await stage.start('worker');
  await expectOnlyTheLivingMended(owners);
});

test('nor one that went before an empty cache had listed its kind', async () => {
  const owners = await twoOwners();
  await holdWatch('subscriptions');
  const list = hold('list', 'feedinventories');
  await stage.redis.command('flushall');
  await fieldsOf('meta').toContain('listed:subscriptions.');
  await loseBothInventories(owners);
  list.release();
  await expectOnlyTheLivingMended(owners);
});

test('nor one that went before the list had reached its page', async () => {
  const owners = await twoOwners();
  const { cluster } = stage;
  // These come first in a list, and fill its first page.
  const namespace = await cluster.createNamespace('a-page');
  await inParallel(500, (at) =>
    cluster.create({ ...INVENTORY, metadata: { namespace, name: `n${at}` }, spec: { feeds: [] } }),
  );
  await holdWatch('subscriptions');
  const page = hold('next page', 'feedinventories');
  await stage.redis.command('flushall');
  await fieldsOf('meta').toContain('listed:subscriptions.');
  await loseBothInventories(owners);
  await stage.settle();
  page.release();
  await expectOnlyTheLivingMended(owners);
});

test('a child that was orphaned is not adopted by its deleted owner, which would get it collected', async () => {
  const { doomed } = await twoOwners();
  const uid = await uidOfInventory(doomed);
  await holdWatch('subscriptions');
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
  const change = () =>
    stage.cluster.patch(living, { metadata: { labels: { at: `${Date.now()}` } } });
  const owners = await holdWatch('subscriptions');
  await relistInventories(change);
  await expect.poll(() => proxy.expired.size).toBe(0);
  await fieldsOf('meta').toContain('ownersMayLag');
  await fieldsOf('meta').toContain('listed:feedinventories.');
  owners.release();
  // Any change moves their watch on, as a bookmark does in time.
  await expect
    .poll(() => change().then(() => stage.redis.command('hkeys', `${PREFIX}:meta`)))
    .not.toContain('ownersMayLag');
  await stage.settle();

  const reads = () =>
    stage.running('worker')[0].metric('rest_client_requests_total', { method: 'GET' });
  const before = await reads();
  const next = await stage.cluster.create(subscription(stage.namespace, 'next', living.spec.feeds));
  await eventually(stage.cluster, inventoryOf(next)).toBeDefined();
  expect(await reads()).toBe(before);
});
