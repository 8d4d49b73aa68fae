import { expect, test } from 'vitest';
import {
  deployment,
  eventsOf,
  eventually,
  feedOf,
  inParallel,
  INVENTORY,
  manifestOf,
  runCli,
  sleep,
  subscription,
  useStage,
} from '../support/index.ts';

const BARE = { replicaRequirements: { resources: {} } };
const divided = (desiredReplicas) => ({
  desiredReplicas,
  replicaJsonPath: '/spec/replicas',
  replicaRequirements: {
    resources: { requests: { cpu: '100m', memory: '128Mi' }, limits: { memory: '256Mi' } },
  },
});

/** The FeedInventory controller's contract, for our stand-in CRDs and for Clusternet's own. */
export function inventorySuite(crds, openRedis) {
  const stage = useStage({
    openRedis,
    crds: ['stocktake', crds],
    controllerManager: true,
    args: ['--controllers=feed-inventory'],
  });
  const inventory = (name = 'web') => ({ ...INVENTORY, namespace: stage.namespace, name });
  const feeds = (name) =>
    expect.poll(async () => (await stage.cluster.get(inventory(name)))?.spec.feeds);
  const store = (template) => stage.cluster.apply(manifestOf(template));
  const web = (replicas) => deployment(stage.namespace, 'web', replicas);
  const subscribe = (list = [feedOf(web())], name = 'web') =>
    stage.cluster.create(subscription(stage.namespace, name, list));
  const warnings = (object) =>
    expect.poll(() => eventsOf(stage.cluster, object, 'UnParseableFeeds'));

  async function converged() {
    await store(web(6));
    const created = await subscribe();
    await feeds().toMatchObject([{ desiredReplicas: 6 }]);
    return created;
  }

  test('lists every feed in order, duplicates and charts included, under its Subscription', async () => {
    const namespace = { apiVersion: 'v1', kind: 'Namespace', metadata: { name: stage.namespace } };
    const chart = {
      apiVersion: INVENTORY.apiVersion,
      kind: 'HelmChart',
      namespace: stage.namespace,
      name: 'db',
    };
    await Promise.all([store(web(6)), store(namespace)]);
    // Kinds are watched apart, and a Subscription that is seen before its Manifests gets a Warning.
    await stage.settle();
    const created = await subscribe([feedOf(namespace), feedOf(web()), chart, feedOf(web())]);
    const entry = { ...feedOf(web()), ...divided(6) };
    await feeds().toEqual([{ ...feedOf(namespace), ...BARE }, entry, { ...chart, ...BARE }, entry]);

    const { metadata } = await stage.cluster.get(inventory());
    const { uid } = created.metadata;
    expect(metadata.ownerReferences).toEqual([
      {
        apiVersion: created.apiVersion,
        kind: 'Subscription',
        name: 'web',
        uid,
        controller: true,
        blockOwnerDeletion: true,
      },
    ]);
    expect(metadata.labels).toMatchObject({
      'apps.clusternet.io/subs.name': 'web',
      'apps.clusternet.io/subs.uid': uid,
    });
    expect(metadata.annotations).toBeUndefined();
    await expect
      .poll(() => eventsOf(stage.cluster, created))
      .toMatchObject([{ type: 'Normal', reason: 'FeedInventorySynced', count: 1 }]);
  });

  test('follows a Manifest from 6 to 9 with one write and no read', async () => {
    const created = await converged();
    await stage.settle();
    const requests = (method) =>
      stage.running('worker')[0].metric('rest_client_requests_total', { method });
    const before = { GET: await requests('GET'), PATCH: await requests('PATCH') };
    await store(web(9));
    await feeds().toMatchObject([divided(9)]);
    await expect.poll(() => eventsOf(stage.cluster, created)).toMatchObject([{ count: 2 }]);
    expect({ GET: await requests('GET'), PATCH: await requests('PATCH') }).toEqual({
      ...before,
      PATCH: before.PATCH + 1,
    });
  });

  test('writes a count of 0, and drops a count that is no longer stated', async () => {
    await converged();
    await store(web(0));
    await feeds().toMatchObject([divided(0)]);
    await store(web(undefined));
    await feeds().toEqual([{ ...feedOf(web()), ...divided(undefined) }]);
  });

  test('the inventory is collected with its Subscription', async () => {
    await stage.cluster.delete(await converged());
    await eventually(stage.cluster, inventory()).toBeUndefined();
    await stage.settle();
    expect(await stage.cluster.get(inventory())).toBeUndefined();
  });

  test('a Replication Subscription gets none until it is switched', async () => {
    await store(web(6));
    const replicated = subscription(stage.namespace, 'web', [feedOf(web())]);
    await stage.cluster.create({
      ...replicated,
      spec: { ...replicated.spec, schedulingStrategy: 'Replication' },
    });
    await stage.settle();
    expect(await stage.cluster.get(inventory())).toBeUndefined();
    await stage.cluster.patch(replicated, { spec: { schedulingStrategy: 'Dividing' } });
    await feeds().toMatchObject([divided(6)]);
  });

  test('a late Manifest wakes its Subscription', async () => {
    const created = await subscribe();
    await warnings(created).toMatchObject([
      { type: 'Warning', message: expect.stringMatching(/Deployment \S+\/web.*no Manifest/) },
    ]);
    await store(web(2));
    await feeds().toMatchObject([divided(2)]);
  });

  test("repairs an edited or deleted inventory, and keeps other people's labels", async () => {
    await converged();
    await stage.cluster.patch(inventory(), {
      metadata: { labels: { team: 'blue' } },
      spec: { feeds: [] },
    });
    await feeds().toMatchObject([divided(6)]);
    expect((await stage.cluster.get(inventory())).metadata.labels.team).toBe('blue');
    await stage.cluster.delete(inventory());
    await feeds().toMatchObject([divided(6)]);
  });

  test('a name of over 63 characters works', async () => {
    const name = 'long'.repeat(60);
    await store(web(3));
    const created = await subscribe(undefined, name);
    await feeds(name).toMatchObject([divided(3)]);
    await expect.poll(() => eventsOf(stage.cluster, created)).toHaveLength(1);
  });

  test("takes over the built-in controller's inventory in place", async () => {
    const { apiVersion, kind, metadata } = await subscribe();
    const theirs = await stage.cluster.create(
      {
        ...INVENTORY,
        metadata: {
          namespace: stage.namespace,
          name: 'web',
          ownerReferences: [
            {
              apiVersion,
              kind,
              name: 'web',
              uid: metadata.uid,
              controller: true,
              blockOwnerDeletion: true,
            },
          ],
        },
        spec: {
          feeds: [
            {
              ...feedOf(web()),
              desiredReplicas: 1,
              replicaRequirements: { nodeSelector: { stale: 'yes' } },
            },
          ],
        },
      },
      { fieldManager: 'clusternet-controller-manager' },
    );
    await store(web(6));
    await feeds().toEqual([{ ...feedOf(web()), ...divided(6) }]);
    expect((await stage.cluster.get(inventory())).metadata.uid).toBe(theirs.metadata.uid);
  });

  test.each([
    ['missing', () => stage.cluster.delete(manifestOf(web())), /no Manifest found/],
    ['unparsable', () => store(web('three')), /spec\.replicas: expected a whole number/],
    [
      'of another version',
      () => store({ ...web(6), apiVersion: 'apps/v1beta2' }),
      /stored as apps\/v1beta2/,
    ],
    [
      'ambiguous',
      () =>
        stage.cluster.apply({
          ...manifestOf(web(1)),
          metadata: { ...manifestOf(web()).metadata, name: stage.namespace },
        }),
      /ambiguous/,
    ],
  ])('a feed that is %s leaves the inventory alone and warns once', async (_case, spoil, cause) => {
    const created = await converged();
    const before = await stage.cluster.get(inventory());
    await spoil();
    await warnings(created).toMatchObject([{ message: expect.stringMatching(cause) }]);
    await stage.cluster.patch(inventory(), { metadata: { labels: { wake: 'up' } } });
    await stage.settle();
    await warnings(created).toMatchObject([
      { count: 1, message: expect.stringContaining(`Deployment ${stage.namespace}/web`) },
    ]);
    expect((await stage.cluster.get(inventory())).spec).toEqual(before.spec);
  });

  test('two workers share 200 Subscriptions', async () => {
    const workers = [...stage.running('worker'), await stage.start('worker')];
    await store(web(6));
    await inParallel(200, (at) => subscribe(undefined, `web-${at}`));
    await expect
      .poll(() => stage.cluster.list(INVENTORY, { namespace: stage.namespace }))
      .toHaveLength(200);
    await stage.settle();
    const shares = workers.map(
      ({ logs }) =>
        logs.filter(({ msg, key }) => msg === 'reconciled' && key.startsWith(stage.namespace))
          .length,
    );
    expect(shares[0] + shares[1]).toBe(200);
    expect(Math.min(...shares)).toBeGreaterThan(20);
  });

  test.each([false, true])(
    'restarting everything writes nothing (Redis emptied: %s)',
    async (isEmptied) => {
      await converged();
      await stage.settle();
      await stage.stopAll();
      if (isEmptied) await stage.redis.flush();
      const before = await stage.cluster.writeCounts();
      await stage.startAll();
      await expect
        .poll(() => stage.total('controller_runtime_reconcile_total'))
        .toBeGreaterThan(200);
      await sleep(1000);
      await stage.settle();
      expect(await stage.cluster.writeCounts()).toEqual(before);
    },
  );

  test('diff shows what would change, and writes nothing', async () => {
    await converged();
    await stage.settle();
    const diff = (...more) =>
      runCli(['diff', '--controllers=feed-inventory', '-n', stage.namespace, ...more], {
        cluster: stage.cluster,
      });
    expect(await diff()).toMatchObject({ exitCode: 0, stdout: '' });
    await stage.stopAll();
    await store(web(9));
    const before = await stage.cluster.writeCounts();
    const { exitCode, stdout } = await diff();
    expect(exitCode).toBe(1);
    expect(stdout).toContain(`update FeedInventory ${stage.namespace}/web`);
    expect(stdout.match(/^[-+].*/gm)).toEqual([
      '-      desiredReplicas: 6',
      '+      desiredReplicas: 9',
    ]);
    expect(await stage.cluster.writeCounts()).toEqual(before);
    expect((await diff('--context=nowhere')).exitCode).toBe(2);
    await stage.startAll();
  });

  return stage;
}
