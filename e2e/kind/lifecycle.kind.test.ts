// A release from install to uninstall, seen only through the API. It runs on any cluster with nodes.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import {
  deployment,
  eventually,
  feedOf,
  inParallel,
  installCrds,
  INVENTORY,
  manifestOf,
  RESERVED,
  sleep,
  subscription,
} from '../support/index.ts';
import { appIn, NAMESPACE, openSite } from '../install/site.ts';

const COUNT = 40;
const MIN_REST_MS = 1500;
const PATIENCE = { interval: 1000, timeout: 300_000 };

const VALUES_BY_PROFILE = {
  standard: [],
  // The IDs are of the sort that OpenShift assigns.
  compact: ['securityContext.runAsUser=1000690000', 'securityContext.runAsGroup=0'],
};

describe.each(Object.entries(VALUES_BY_PROFILE))('the %s profile', (profile, values) => {
  let site, api, namespace;
  const ours = (apiVersion, kind, name, spec) => ({
    apiVersion,
    kind,
    metadata: { namespace, name },
    spec,
  });
  const app = (name) => appIn(namespace, name);
  const secrets = () =>
    Promise.all(['redis', 'webhook'].map(async (name) => (await site.secret(name)).data));
  const [workers, workerValue] = profile === 'compact' ? ['all', 'compact'] : ['worker', 'worker'];
  const deploy = (verb, count) =>
    site.deploy(verb, [
      `profile=${profile}`,
      `${workerValue}.replicas=${count}`,
      'webhook.replicas=1',
      ...values,
    ]);
  const workerCount = () => expect.poll(async () => (await site.pods(workers)).length, PATIENCE);

  beforeAll(async () => {
    site = await openSite('helm4');
    api = site.api;
    namespace = await api.createNamespace();
  });
  afterAll(() => site?.stop());

  test('installs on a cluster without Clusternet, and helm test passes', async () => {
    const { stdout } = await deploy('install', 1);
    expect(stdout).toContain('FeedInventory=false');
    expect((await site.helm('test')).stdout).toMatch(/Phase: +Succeeded/);
  });

  test('App and Foo work, and the webhook defaults', async () => {
    const created = await api.create(app('shop'));
    expect(created.spec.deployment.name).toBe('shop');
    await eventually(api, created).toMatchObject({
      status: { service: { name: 'shop' }, deployment: { name: 'shop' } },
    });
    const foo = await api.create(
      ours('example.com/v1alpha1', 'Foo', 'demo', { deploymentName: 'demo' }),
    );
    await eventually(api, foo).toHaveProperty('status.labelSelector');
    await eventually(api, deployment(namespace, 'demo')).toBeDefined();
  });

  test('picks Clusternet up when it arrives', async () => {
    await installCrds(api, ['clusternet']);
    await api.createNamespace(RESERVED);
    await api.apply(manifestOf(deployment(namespace, 'web', 6)));
    const { metadata } = await api.create(
      subscription(namespace, 'web', [feedOf(deployment(namespace, 'web'))]),
    );
    await eventually(api, { ...INVENTORY, metadata }).toMatchObject({
      spec: { feeds: [{ desiredReplicas: 6 }] },
    });
  });

  test.runIf(profile === 'standard')(
    "the watcher's account cannot write a Deployment, and the worker's cannot read a Secret",
    async () => {
      const as = (role) => ({
        'impersonate-user': `system:serviceaccount:${NAMESPACE}:stocktake-${role}`,
      });
      const create = (role) =>
        api.request(
          'POST',
          `/apis/apps/v1/namespaces/${namespace}/deployments?dryRun=All`,
          deployment(namespace, 'x', 1),
          as(role),
        );
      await expect(create('watcher')).rejects.toMatchObject({ status: 403 });
      await expect(create('worker')).resolves.toBeDefined();
      await expect(
        api.request('GET', '/api/v1/secrets', undefined, as('worker')),
      ).rejects.toMatchObject({ status: 403 });
    },
  );

  test('scaling workers from 1 to 4 to 1 under load loses nothing, and each takes a share', async () => {
    const web = (at, replicas) => deployment(namespace, `load-${at}`, replicas);
    let [round, isLoaded] = [0, true];
    const nextRound = () => {
      round++;
      return inParallel(COUNT, (at) => api.apply(manifestOf(web(at, round))));
    };
    const counts = async () =>
      (await api.list(INVENTORY, { namespace }))
        .filter(({ metadata }) => metadata.name !== 'web')
        .map(({ spec }) => spec.feeds[0].desiredReplicas);
    const roundShows = () => expect.poll(counts, PATIENCE).toEqual(Array(COUNT).fill(round));
    await nextRound();
    await inParallel(COUNT, (at) =>
      api.create(subscription(namespace, `load-${at}`, [feedOf(web(at))])),
    );
    await roundShows();
    // Every round must show. The node then rests for as long as that took, so a slow one keeps up.
    const load = (async () => {
      while (isLoaded) {
        const startedAt = performance.now();
        await nextRound();
        await roundShows();
        if (isLoaded) await sleep(Math.max(MIN_REST_MS, performance.now() - startedAt));
      }
    })();
    load.catch(() => undefined);
    try {
      const before = await secrets();
      await deploy('upgrade', 4);
      await workerCount().toBe(4);
      const logs = async () => Promise.all((await site.pods(workers)).map(site.logsOf));
      await expect
        .poll(async () => (await logs()).map((text) => /load-\d+.*"reconciled"/.test(text)), {
          ...PATIENCE,
          interval: 5000,
        })
        .toEqual([true, true, true, true]);
      expect(await secrets()).toEqual(before);
      await site.helm('rollback');
      await workerCount().toBe(1);
    } finally {
      isLoaded = false;
      await load;
    }
    await nextRound();
    await roundShows();
  });

  test('RBAC refused no pod anything, and every line of a role is JSON', async () => {
    const logs = await site.everyLog();
    const ofRoles = logs.filter((log) => log.includes('serving health'));
    expect(ofRoles.filter((log) => log.includes('"stopped"')).length).toBeGreaterThanOrEqual(3);
    expect(
      ofRoles
        .flatMap((log) => log.trim().split('\n'))
        .filter((line) => !/^\{"level":.*\}$/.test(line)),
    ).toEqual([]);
    expect(logs.join('\n')).toContain('cache synced');
    expect(logs.join('\n')).not.toMatch(/forbidden: User|can't set finalizers/);
  });

  test("uninstall leaves the CRDs and users' objects, which can then be edited and deleted", async () => {
    await site.helm('uninstall');
    await expect.poll(() => site.pods(), { timeout: 180_000 }).toEqual([]);
    await api.patch(app('shop'), { spec: { suspend: true } });
    expect(await api.get(deployment(namespace, 'shop'))).toBeDefined();
    await api.delete(app('shop'));
    expect(await api.get(app('shop'))).toBeUndefined();
  });
});
