// Judged by what lands in the child clusters of a real Clusternet.
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { LoopbackFleet } from '../../tools/clusternet/loopback-fleet.ts';
import {
  deployment,
  eventsOf,
  feedOf,
  LOCALIZATION,
  openCrd,
  runCli,
  sleep,
  startStocktake,
  subscription,
} from '../support/index.ts';

const fleet = new LoopbackFleet();
const NAMESPACE = 'default';
const CHILDREN = [
  { name: 'east', nodes: 4, cpu: '1500m' },
  { name: 'west', nodes: 4, cpu: '4' },
];
const scale = { specReplicasPath: '.spec.replicas', statusReplicasPath: '.status.replicas' };
const KINDS = [
  openCrd('argoproj.io', 'Rollout', { name: 'v1alpha1' }),
  openCrd('apps.kruise.io', 'CloneSet', { name: 'v1alpha1' }),
  openCrd('monitoring.coreos.com', 'Alertmanager'),
  openCrd('leaderworkerset.x-k8s.io', 'LeaderWorkerSet'),
  openCrd('ray.io', 'RayCluster'),
  openCrd('example.org', 'Quorum', { subresources: { scale } }),
];
for (const crd of KINDS.filter(({ spec }) => spec.group.endsWith('k8s.io')))
  crd.metadata.annotations = { 'api-approved.kubernetes.io': 'unapproved, for a test' };

const object = (apiVersion, kind, name, spec) => ({
  apiVersion,
  kind,
  metadata: { namespace: NAMESPACE, name },
  spec,
});
const container = (name, cpu) => ({ name, image: 'app', resources: { requests: { cpu } } });
const pods = (cpu = '100m') => ({
  spec: { restartPolicy: 'Never', containers: [container('main', cpu)] },
});
const cronJob = (name, parallelism) =>
  object('batch/v1', 'CronJob', name, {
    schedule: '0 * * * *',
    jobTemplate: { spec: { parallelism, template: pods() } },
  });
const hpa = (name) =>
  object('autoscaling/v2', 'HorizontalPodAutoscaler', name, {
    scaleTargetRef: { apiVersion: 'apps/v1', kind: 'Deployment', name },
    minReplicas: 6,
    maxReplicas: 30,
  });

function sized(name, replicas, cpu, more = {}) {
  const workload = deployment(NAMESPACE, name, replicas);
  workload.spec.template.spec = { containers: [container('main', cpu)], ...more };
  return workload;
}

const byWeight = (...weights) =>
  CHILDREN.map(({ name }, at) => ({
    clusterAffinity: { matchLabels: { site: name } },
    weight: weights[at],
  }));

async function subscribe(objects, { dynamic = false, share = false, weights = [1, 2] } = {}) {
  for (const one of objects) await fleet.store(one);
  const draft = subscription(NAMESPACE, objects[0].metadata.name, objects.map(feedOf));
  if (share) draft.metadata.annotations = { 'stocktake.dev/share': 'true' };
  if (dynamic)
    draft.spec.dividingScheduling = { type: 'Dynamic', dynamicDividing: { strategy: 'Spread' } };
  else draft.spec.subscribers = byWeight(...weights);
  return fleet.parent.create(draft);
}

/** Something of an object's spec, as east and west hold it. */
const inChildren = (ref, pick = ({ replicas }) => replicas) =>
  Promise.all(
    fleet.children.map(async (child) =>
      ((found) => found && pick(found.spec))(await child.get(ref)),
    ),
  );
const landed = (ref, pick) => expect.poll(() => inChildren(ref, pick));
const rangeOf = ({ minReplicas, maxReplicas }) => [minReplicas, maxReplicas];
const warnings = (created, reason) =>
  expect.poll(async () =>
    (await eventsOf(fleet.parent, created, reason)).map(
      ({ type, message }) => `${type}: ${message}`,
    ),
  );

let stocktake;
beforeAll(() => fleet.start(CHILDREN, KINDS), 600_000);
beforeEach(({ onTestFailed }) =>
  onTestFailed(() => console.log(fleet.logs(), stocktake?.daemon.tail(8))),
);
afterAll(async () => {
  await stocktake?.stop();
  await fleet.stop();
});

test('switching from the built-in controller divides what it could not, and resizes nothing else', async () => {
  const web = deployment(NAMESPACE, 'web', 6);
  const rollout = object('argoproj.io/v1alpha1', 'Rollout', 'rollout', {
    replicas: 6,
    template: pods(),
  });
  const quorum = object('example.org/v1', 'Quorum', 'quorum', { replicas: 3, template: pods() });
  const alerts = object('monitoring.coreos.com/v1', 'Alertmanager', 'alerts', { replicas: 3 });
  const hourly = cronJob('hourly', 1);
  for (const workload of [web, rollout, quorum, alerts, hourly]) await subscribe([workload]);
  await landed(web).toEqual([2, 4]);
  await landed(rollout).toEqual([6, 6]);
  for (const whole of [quorum, alerts]) await landed(whole).toEqual([3, 3]);
  await landed(hourly, ({ jobTemplate }) => jobTemplate.spec.parallelism).toEqual([1, 1]);
  // A generation counts every change of a spec, however brief.
  const generations = () =>
    Promise.all(
      fleet.children.flatMap((child) =>
        [web, quorum, alerts, hourly].map(
          async (ref) => (await child.get(ref)).metadata.generation,
        ),
      ),
    );
  // An agent with Recovery on goes on applying an outdated object for a few seconds.
  await sleep(8000);
  const before = await generations();

  await fleet.useBuiltInController(false);
  stocktake = await startStocktake('run', {
    cluster: fleet.parent,
    args: ['--controllers=feed-inventory'],
  });
  await landed(rollout).toEqual([2, 4]);
  await sleep(5000);
  expect(await generations()).toEqual(before);
});

describe('Static', () => {
  test("a CloneSet's partition follows its count, through rescheduling", async () => {
    const shop = object('apps.kruise.io/v1alpha1', 'CloneSet', 'shop', {
      replicas: 12,
      updateStrategy: { partition: 9 },
      template: pods(),
    });
    const created = await subscribe([shop]);
    const counts = ({ replicas, updateStrategy }) => [replicas, updateStrategy.partition];
    await landed(shop, counts).toEqual([
      [4, 3],
      [8, 6],
    ]);
    await fleet.parent.patch(created, { spec: { subscribers: byWeight(2, 1) } });
    await landed(shop, counts).toEqual([
      [8, 6],
      [4, 3],
    ]);
    await fleet.update(shop, { spec: { updateStrategy: { partition: 0 } } });
    await landed(shop, counts).toEqual([
      [8, 0],
      [4, 0],
    ]);
  });

  test('an HPA is shared while the Subscription asks for it', async () => {
    const api = deployment(NAMESPACE, 'api', 6);
    const created = await subscribe([api, hpa('api')], { share: true });
    await landed(api).toEqual([2, 4]);
    await landed(hpa('api'), rangeOf).toEqual([
      [2, 10],
      [4, 20],
    ]);
    await fleet.parent.patch(created, { metadata: { annotations: null } });
    await landed(hpa('api'), rangeOf).toEqual([
      [6, 30],
      [6, 30],
    ]);
    await warnings(created, 'NotShared').toEqual([expect.stringContaining('6 to 30')]);
  });

  test('a budget is shared, and its Localizations go with the Subscription', async () => {
    const cart = deployment(NAMESPACE, 'cart', 9);
    const budget = object('policy/v1', 'PodDisruptionBudget', 'cart', {
      minAvailable: 6,
      selector: cart.spec.selector,
    });
    const created = await subscribe([cart, budget], { share: true });
    await landed(cart).toEqual([3, 6]);
    await landed(budget, ({ minAvailable }) => minAvailable).toEqual([2, 4]);
    await fleet.parent.delete(created);
    await landed(budget).toEqual([undefined, undefined]);
    await expect
      .poll(async () =>
        (await fleet.parent.list(LOCALIZATION)).filter(({ spec }) => spec.feed.name === 'cart'),
      )
      .toEqual([]);
  });

  test("a Deployment with no count gets its shared HPA's minimum", async () => {
    const search = deployment(NAMESPACE, 'search', undefined);
    await subscribe([search, hpa('search')], { share: true });
    await landed(search).toEqual([2, 4]);
    await landed(hpa('search'), rangeOf).toEqual([
      [2, 10],
      [4, 20],
    ]);
  });

  test('a CronJob is suspended where its share is 0', async () => {
    const nightly = cronJob('nightly', 2);
    await subscribe([nightly], { weights: [1, 9] });
    await landed(nightly, ({ suspend, jobTemplate }) => [
      jobTemplate.spec.parallelism,
      suspend,
    ]).toEqual([
      [0, true],
      [2, false],
    ]);
  });

  test("Ray's floor and ceiling follow a group within a list", async () => {
    const group = {
      groupName: 'pool',
      replicas: 6,
      minReplicas: 3,
      maxReplicas: 9,
      template: pods(),
    };
    const ray = object('ray.io/v1', 'RayCluster', 'ray', {
      headGroupSpec: { template: pods() },
      workerGroupSpecs: [group],
    });
    ray.metadata.annotations = { 'stocktake.dev/divide': 'pool' };
    await subscribe([ray]);
    await landed(ray, ({ workerGroupSpecs: [pool] }) => [pool.replicas, ...rangeOf(pool)]).toEqual([
      [2, 1, 3],
      [4, 2, 6],
    ]);
  });
});

describe('Dynamic', () => {
  test('a sidecar counts', async () => {
    const initContainers = [{ ...container('proxy', '1'), restartPolicy: 'Always' }];
    const meshed = sized('meshed', 4, '1', { initContainers });
    await subscribe([meshed], { dynamic: true });
    await landed(meshed).toEqual([0, 4]);
  });

  test('a LeaderWorkerSet goes where its pods fit', async () => {
    const leaderWorkerTemplate = { size: 4, workerTemplate: pods('2') };
    const model = object('leaderworkerset.x-k8s.io/v1', 'LeaderWorkerSet', 'model', {
      replicas: 2,
      leaderWorkerTemplate,
    });
    await subscribe([model], { dynamic: true });
    await landed(model).toEqual([0, 2]);
  });

  test('replicas that find no room get a Warning, and show in placement', async () => {
    const big = sized('big', 40, '2');
    const created = await subscribe([big], { dynamic: true });
    await landed(big).toEqual([0, 8]);
    await warnings(created, 'ReplicasNotPlaced').toEqual([
      expect.stringMatching(/^Warning: .*8 of 40/),
    ]);
    const { stdout } = await runCli(['placement', 'big'], { cluster: fleet.parent });
    expect(stdout).toMatch(/east +west +MISSING\nDeployment default\/big +40 +0 +8 +32/);
  });

  test('a Subscription with no count gets a Warning', async () => {
    const settings = {
      apiVersion: 'v1',
      kind: 'ConfigMap',
      metadata: { namespace: NAMESPACE, name: 'settings' },
    };
    const created = await subscribe([settings], { dynamic: true });
    await warnings(created, 'NoClusterBound').toEqual([expect.stringMatching(/^Warning: /)]);
    expect(await inChildren(settings, () => 'present')).toEqual([undefined, undefined]);
  });
});

test('at rest, Stocktake writes nothing and has given no false Warning', async () => {
  const writes = async () =>
    (
      await Promise.all(
        ['POST', 'PATCH', 'DELETE'].map((method) =>
          stocktake.metric('rest_client_requests_total', { method }),
        ),
      )
    ).join();
  await sleep(6000);
  const before = await writes();
  await sleep(10_000);
  expect(await writes()).toBe(before);
  const events = await fleet.parent.list(
    { apiVersion: 'v1', kind: 'Event' },
    { fieldSelector: 'source=stocktake-feed-inventory,type=Warning' },
  );
  expect(
    events.map(({ involvedObject, reason }) => `${involvedObject.name} ${reason}`).sort(),
  ).toEqual(['api NotShared', 'big ReplicasNotPlaced', 'settings NoClusterBound']);
});
