// Charts, judged by what a real Clusternet installs in three children.
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { LoopbackFleet } from '../../tools/clusternet/loopback-fleet.ts';
import {
  helmChart,
  pullSecret,
  QUORUM,
  serveRegistry,
  serveRepository,
  SHOP,
  valuesFor,
} from '../charts/charts.ts';
import {
  conditionOf,
  ensureBinary,
  feedOf,
  MANAGED_CLUSTER,
  PLACEMENT,
  sleep,
  runCli,
  startStocktake,
  subscription,
} from '../support/index.ts';

const fleet = new LoopbackFleet();
const WEIGHTS = { east: 1, north: 2, west: 3 };
const none = undefined;
let stocktake, flags;

beforeAll(async () => {
  await fleet.start(
    Object.keys(WEIGHTS).map((name) => ({ name, nodes: 1, cpu: '16' })),
    [],
  );
  await fleet.useBuiltInController(false);
  flags = [
    '--controllers=feed-inventory',
    '--render-charts',
    `--helm=${await ensureBinary('helm3')}`,
  ];
  stocktake = await startStocktake('run', { cluster: fleet.parent, args: flags });
}, 600_000);
beforeEach(({ onTestFailed }) =>
  onTestFailed(() => console.log(fleet.logs(), stocktake?.daemon.tail(12))),
);
afterAll(async () => {
  await stocktake?.stop();
  await fleet.stop();
});

async function subscribe(chart) {
  await fleet.parent.create(chart);
  const draft = subscription('default', chart.metadata.name, [feedOf(chart)]);
  const subscribers = Object.entries(WEIGHTS).map(([site, weight]) => ({
    clusterAffinity: { matchLabels: { site } },
    weight,
  }));
  draft.metadata.annotations = { 'stocktake.dev/failover-after': '5s' };
  Object.assign(draft.spec, { schedulerName: 'stocktake', subscribers });
  return fleet.parent.create(draft);
}

function landed(apiVersion, kind, name, pick) {
  const ref = { apiVersion, kind, metadata: { namespace: 'default', name } };
  return expect.poll(() =>
    Promise.all(
      fleet.children.map((child) => child.get(ref).then((found) => found && pick(found.spec))),
    ),
  );
}
const counts = (name) => landed('apps/v1', 'Deployment', name, ({ replicas }) => replicas);
const bounds = (name) =>
  landed(
    'autoscaling/v2',
    'HorizontalPodAutoscaler',
    name,
    (spec) => `${spec.minReplicas}-${spec.maxReplicas}`,
  );

test('a chart with a quorum stays together', async () => {
  const { url: repo } = await serveRepository({ bus: QUORUM });
  const created = await subscribe(helmChart('default', 'bus', { repo }));
  // Its home is drawn from the two heavier clusters, by the Subscription's name.
  await counts('bus-member').toEqual([none, 3, none]);
  await fleet.parent.delete(created);
  await counts('bus-member').toEqual([none, none, none]);
});

test(
  'a drain waits while the repository is down, and ends once it is back',
  { timeout: 300_000 },
  async () => {
    const repository = await serveRepository({ site: SHOP });
    const created = await subscribe(helmChart('default', 'site', { repo: repository.url }));
    const reason = () =>
      expect.poll(
        async () =>
          (await conditionOf(fleet.parent, { ...PLACEMENT, metadata: created.metadata }))?.reason,
      );
    await counts('site-web').toEqual([1, 2, 3]);
    await reason().toBe('ChartDoesNotWait');
    const [west] = (await fleet.parent.list(MANAGED_CLUSTER)).filter(
      ({ metadata }) => metadata.labels.site === 'west',
    );
    const taint = (taints) =>
      fleet.parent.patch({ ...MANAGED_CLUSTER, ...west }, { spec: { taints } });

    repository.isDown = true;
    await taint([{ key: 'upkeep', effect: 'NoExecute' }]);
    await reason().toBe('ApplyFailed');
    await sleep(25_000);
    await counts('site-web').toEqual([1, 2, 3]);
    repository.isDown = false;
    await counts('site-web').toEqual([2, 4, 3]);
    await counts('site-web').toEqual([2, 4, none]);
    await fleet.parent.delete(created);
    await counts('site-web').toEqual([none, none, none]);
    await taint(null);
  },
);

test(
  'from a repository and from a registry it lands divided, follows its values, and fails over',
  { timeout: 400_000 },
  async () => {
    const [repository, registry] = [
      await serveRepository({ shop: SHOP }, 'reader:secret'),
      // Clusternet looks a chart up in a registry with no credentials.
      await serveRegistry({ shop: SHOP }, { isOpen: true }),
    ];
    await fleet.parent.create(pullSecret('default', { username: 'reader', password: 'secret' }));
    const chartPullSecret = { namespace: 'default', name: 'pull' };
    const charts = [
      helmChart('default', 'plain', { chart: 'shop', repo: repository.url, chartPullSecret }),
      helmChart('default', 'oci', {
        chart: 'shop',
        repo: registry.url,
        plainHTTP: true,
      }),
    ];
    const names = charts.map(({ metadata }) => metadata.name);
    const api = { autoscaling: { minReplicas: 6, maxReplicas: 18 } };
    for (const chart of charts) {
      await subscribe(chart);
      await counts(`${chart.metadata.name}-web`).toEqual([1, 2, 3]);
      await bounds(`${chart.metadata.name}-api`).toEqual(['1-2', '1-4', '1-6']);
      await fleet.parent.apply(valuesFor(chart, { web: { pods: 12 }, api }));
    }
    for (const name of names) {
      await counts(`${name}-web`).toEqual([2, 4, 6]);
      await bounds(`${name}-api`).toEqual(['1-3', '2-6', '3-9']);
    }
    const { stdout } = await runCli(['placement', 'oci', ...flags], { cluster: fleet.parent });
    expect(stdout).toMatch(/oci: unknown.*Deployment default\/oci-web +12 +2 +4 +6/s);

    await fleet.killAgent('west');
    // What ran in the lost cluster runs on.
    for (const name of names) {
      await counts(`${name}-web`).toEqual([4, 8, 6]);
      await bounds(`${name}-api`).toEqual(['2-6', '4-12', '3-9']);
    }
  },
);
