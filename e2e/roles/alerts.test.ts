// The chart's alerts and dashboard, in a real Prometheus, with a second for each minute.
import { readFileSync } from 'node:fs';
import { execa } from 'execa';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { appIn, CHART } from '../install/site.ts';
import {
  bindingOf,
  canGetPrometheus,
  deployment,
  ensureBinary,
  eventually,
  feedOf,
  INVENTORY,
  manifestOf,
  parseObjects,
  PretendAgent,
  ROLES,
  sleep,
  startPrometheus,
  subscription,
  useStage,
} from '../support/index.ts';

describe.runIf(canGetPrometheus)('alerts', () => {
  const stage = useStage({ crds: ['stocktake'] });
  let prometheus, rules;

  const scrapeAll = () => prometheus.scrape(stage.running().map(({ address }) => address));
  const firingNow = async () =>
    (await prometheus.query('ALERTS{alertstate="firing"}'))
      .map(({ metric }) =>
        [metric.alertname.replace('Stocktake', ''), metric.role].filter(Boolean).join(' '),
      )
      .sort();
  const firing = () => expect.poll(firingNow, { interval: 500, timeout: 90_000 });

  beforeAll(async () => {
    const values = '--set=monitoring.alerts=true,webhook.enabled=false';
    const { stdout } = await execa(
      await ensureBinary('helm4'),
      ['template', 'stocktake', CHART, '--namespace=ops', '--kube-version=1.37.0', values],
      { env: { KUBECONFIG: '/nonexistent' } },
    );
    const { spec } = parseObjects(stdout).find(({ kind }) => kind === 'PrometheusRule');
    rules = spec.groups[0].rules;
    const hurried = JSON.stringify(spec)
      .replace(/("for":"\d+)m/g, '$1s')
      .replace(' * 60', '');
    prometheus = await startPrometheus(hurried, { job: 'stocktake-metrics', namespace: 'ops' });
    await scrapeAll();
  });
  afterAll(() => prometheus?.stop());

  test('each waits before it fires, and has an entry in the operations guide', () => {
    const guide = readFileSync(`${CHART}/../../docs/operations.md`, 'utf8');
    expect(rules.filter((rule) => !rule.for || !guide.includes(`\`${rule.alert}\``))).toEqual([]);
  });

  test('none is even pending on a fresh installation without Clusternet', async () => {
    await expect.poll(() => prometheus.query('stocktake_role_up')).toHaveLength(ROLES.length);
    await expect.poll(() => prometheus.query('ALERTS')).toEqual([]);
    await sleep(16_000);
    expect(await prometheus.query('count_over_time(ALERTS[14s])')).toEqual([]);
  });

  test('a Subscription with no inventory, whose key keeps failing, and then with no cluster', async () => {
    const { cluster, namespace } = stage;
    await cluster.installCrds('clusternet');
    const web = (replicas) => deployment(namespace, 'web', replicas);
    await cluster.apply(manifestOf(web('many')));
    const created = await cluster.create(subscription(namespace, 'web', [feedOf(web(1))]));
    await firing().toEqual(['KeyKeepsFailing', 'SubscriptionHasNoInventory']);
    await cluster.apply(manifestOf(web(3)));
    await eventually(cluster, { ...INVENTORY, metadata: created.metadata }).toBeDefined();
    await firing().toEqual(['ReplicasAreMissing']);
    const status = bindingOf(['east'], [[web(3), [3]]]);
    await cluster.patch(created, { status }, { subresource: 'status' });
    await firing().toEqual([]);
  });

  test('pods that our scheduler has placed, and that are not ready', async () => {
    const { cluster, namespace } = stage;
    const agent = new PretendAgent(cluster, 'east', `${namespace}-east`);
    await agent.join();
    const web = deployment(namespace, 'web', 3);
    await cluster.apply(manifestOf(web));
    const draft = subscription(namespace, 'web', [feedOf(web)]);
    const created = await cluster.create({
      ...draft,
      spec: { ...draft.spec, schedulerName: 'stocktake' },
    });
    const report = (ready) =>
      agent.deliver(created.metadata.uid, [{ feed: feedOf(web), replicas: 3, ready }]);
    await report(1);
    await firing().toEqual(['PodsAreNotReady']);
    await report(3);
    await firing().toEqual([]);
  });

  test('every query of the dashboard has an answer', async () => {
    const { panels } = JSON.parse(readFileSync(`${CHART}/files/dashboard.json`, 'utf8'));
    // A rate needs changes between two scrapes.
    for (let at = 0; at < 8; at++, await sleep(1000))
      await stage.cluster.create(appIn(stage.namespace, `shop-${at}`));
    const queries = panels.flatMap(({ targets }) => targets.map(({ expr }) => expr));
    expect(queries.length).toBeGreaterThanOrEqual(8);
    for (const query of queries) {
      const asked = query
        .replaceAll('$job', 'stocktake-metrics')
        .replaceAll('$__rate_interval', '5m');
      await expect
        .poll(
          async () =>
            (await prometheus.query(asked)).some(({ value }) => Number.isFinite(Number(value[1]))),
          { message: query },
        )
        .toBe(true);
    }
  });

  test('Redis down', async () => {
    await stage.redis.stop();
    await firing().toEqual(['RedisIsDown']);
    await stage.redis.restart();
    await firing().toEqual([]);
  });

  test('Redis full', async () => {
    await stage.redis.command('config', 'set', 'maxmemory', '1');
    await firing().toEqual(['RedisIsFull']);
    await stage.redis.command('config', 'set', 'maxmemory', '0');
    await firing().toEqual([]);
  });

  test('roles missing', async () => {
    await Promise.all(
      [...stage.running('watcher'), ...stage.running('status-writer')].map((role) => role.stop()),
    );
    await firing().toEqual(['HasNoLeader', 'RoleIsMissing status-writer', 'RoleIsMissing watcher']);
    await Promise.all([stage.start('watcher'), stage.start('status-writer')]);
    await scrapeAll();
    await firing().toEqual([]);
  });
});
