// What a Placement says, held against real pods.
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { ShadowApi } from '../../tools/clusternet/shadow.ts';
import { HUB } from '../../tools/fleet/suite.ts';
import { kindCluster } from '../../tools/kind/cluster.ts';
import { ensureBinary, PLACEMENT, sleep } from '../support/index.ts';
import { POD } from '../support/pods.ts';
import { deployShop, FORMS } from './deploy.ts';
import { useFleet } from './fleet.ts';

const fleet = useFleet();
const SMALL = { front: 2, back: 2, weights: { north: 1, west: 1 } };

async function kubectlWait({ namespace }) {
  const flags = [
    `--kubeconfig=${kindCluster(HUB).kubeconfig}`,
    `--namespace=${namespace}`,
    '--timeout=180s',
  ];
  await execa(await ensureBinary('kubectl'), ['wait', '--for=create', 'placement/shop', ...flags]);
  await execa(await ensureBinary('kubectl'), [
    'wait',
    '--for=condition=Ready',
    'placement/shop',
    ...flags,
  ]);
}

/** Gives the value of a label on each front end that is ready, and is not being deleted. */
async function frontEnds({ namespace }, label = 'app') {
  const lists = Object.values(fleet.children).map((api) =>
    api.list(POD, { namespace, labelSelector: 'app=front' }),
  );
  const isServing = ({ metadata, status }) =>
    !metadata.deletionTimestamp && status.containerStatuses?.[0].ready;
  return (await Promise.all(lists))
    .flat()
    .filter(isServing)
    .map(({ metadata }) => metadata.labels[label]);
}

test.each(FORMS)(
  'as %s, kubectl wait ends when the pods are ready, and not before',
  async (form) => {
    const uncordon = await fleet.cordon('west');
    const shop = await deployShop(fleet, { form, ...SMALL, waits: true });
    const waited = kubectlWait(shop).then(() => frontEnds(shop));
    await shop.ready('front').toEqual({ north: 1 });
    await sleep(5000);
    await uncordon();
    expect(await waited).toHaveLength(2);
  },
);

test('straight after a change, --wait passes only on the new pods, and fails on a broken release', async () => {
  const shop = await deployShop(fleet, SMALL);
  await kubectlWait(shop);
  const release = async (version, spec = {}) => {
    const front = {
      apiVersion: 'apps/v1',
      kind: 'Deployment',
      metadata: { namespace: shop.namespace, name: 'front' },
    };
    const template = {
      metadata: { labels: { version } },
      spec: { nodeSelector: spec.nodeSelector ?? null },
    };
    await new ShadowApi(fleet.hub).update(front, {
      spec: { template, progressDeadlineSeconds: spec.deadline ?? 600 },
    });
    return fleet.stocktake('placement', `${shop.namespace}/shop`, '--wait', '--timeout=170');
  };
  expect((await release('2')).exitCode).toBe(0);
  expect(await frontEnds(shop, 'version')).toEqual(['2', '2']);

  const broken = await release('3', { nodeSelector: { disk: 'none' }, deadline: 10 });
  expect([broken.exitCode, broken.stderr]).toEqual([
    1,
    expect.stringMatching(/stalled:.*has passed its deadline/s),
  ]);
  await shop.events('PodsNotReady').toContain('not ready in');

  expect((await release('4')).exitCode).toBe(0);
  expect(await frontEnds(shop, 'version')).toEqual(['4', '4']);
  await fleet.expectAtRest();
});

test.each(FORMS)(
  'as %s, a store stays while its new home cannot run it, though its Placement is deleted',
  async (form) => {
    const home = (name) => ({ annotations: { 'stocktake.dev/home': name } });
    const shop = await deployShop(fleet, {
      form,
      ...SMALL,
      store: true,
      waits: true,
      ...home('north'),
    });
    await shop.write('north', 'order', 'three apples');
    await kubectlWait(shop);
    const uncordon = await fleet.cordon('west');
    await fleet.hub.patch(shop.subscription, { metadata: home('west') });
    await shop.pods('store').toEqual({ north: 1, west: 1 });
    await fleet.hub.delete({ ...PLACEMENT, metadata: shop.subscription.metadata });
    await sleep(25_000);
    await shop.bound().toEqual(['north', 'west']);
    await shop.note('north', 'order').toBe('three apples');
    expect(shop.history('store').north).toEqual([1]);
    await uncordon();
    await shop.expectServing({ west: 2 });
  },
);
