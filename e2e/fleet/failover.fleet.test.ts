import { expect, test } from 'vitest';
import { sleep } from '../support/index.ts';
import { deployShop, FORMS } from './deploy.ts';
import { useFleet } from './fleet.ts';

const fleet = useFleet();
const EVERYWHERE = { east: 2, north: 2, west: 2 };
const DYNAMIC = { type: 'Dynamic', dynamicDividing: { strategy: 'Spread' } };
const WITH_STORE = {
  front: 2,
  back: 1,
  store: true,
  annotations: { 'stocktake.dev/home': 'east' },
};

/** A shop whose shares follow the room in each cluster, which no test can foretell. */
async function deployDynamic(options = {}) {
  const shop = await deployShop(fleet, { dividingScheduling: DYNAMIC, ...options });
  await shop.ready('front').toSatisfy(({ east, north, west }) => east + north + west === 6);
  return shop;
}

test('a cluster that is cut off gives up its share, Static or Dynamic, and its pods are taken over again', async () => {
  const dynamic = await deployDynamic();
  const shop = await deployShop(fleet);
  const rooted = await deployShop(fleet, WITH_STORE);
  await shop.expectServing(EVERYWHERE);
  await rooted.expectServing({ east: 2 });

  const reconnect = await fleet.disconnect('east');
  await shop.expectServing({ north: 3, west: 3 });
  await shop.ready('front').toEqual({ east: 2, north: 3, west: 3 });
  await dynamic.ready('front').toSatisfy(({ north, west }) => north + west === 6);
  for (const one of [shop, dynamic]) await one.bound().toEqual(['north', 'west']);
  await rooted.events('DataNotMoved').toMatch(/east is lost.*stocktake.dev\/home/);

  await reconnect();
  await shop.expectServing(EVERYWHERE);
  await dynamic.ready('front').toSatisfy(({ east, north, west }) => east + north + west === 6);
  await dynamic.bound().toEqual(['east', 'north', 'west']);
  expect(shop.counts('front')).toEqual({ east: [2], north: [2, 3], west: [2, 3] });
  expect(dynamic.counts('front').east).toHaveLength(1);
  expect(rooted.history('front')).toEqual({ east: [2] });
  expect(rooted.history('store')).toEqual({ east: [1] });
  await fleet.expectAtRest();
});

test('nothing moves when most clusters go quiet together', async () => {
  // Clusternet can mark the two up to four heartbeats apart, and the wait must span that.
  const annotations = { 'stocktake.dev/failover-after': '30s' };
  const shops = [await deployDynamic({ annotations }), await deployShop(fleet, { annotations })];
  await shops[1].expectServing(EVERYWHERE);
  const before = shops.map((shop) => shop.history('front'));

  const reconnects = await Promise.all([fleet.disconnect('east'), fleet.disconnect('north')]);
  for (const shop of shops) await shop.events('HubSuspected').toMatch(/east and north/);
  await sleep(35_000);
  for (const shop of shops) {
    await shop.bound().toEqual(['east', 'north', 'west']);
    await shop.answering().toEqual(['east', 'north', 'west']);
  }
  expect(shops.map((shop) => shop.history('front'))).toEqual(before);
  await Promise.all(reconnects.map((reconnect) => reconnect()));
  await fleet.expectAtRest();
});

test.each(FORMS)(
  'as %s, it outlives a killed cluster and takes it back, and a store there keeps what was written',
  async (form) => {
    const shop = await deployShop(fleet, { form });
    const rooted = await deployShop(fleet, { form, ...WITH_STORE });
    await shop.expectServing(EVERYWHERE);
    await rooted.write('east', 'order', 'three apples');

    const restart = await fleet.kill('east');
    await shop.expectServing({ north: 3, west: 3 });
    await restart();
    await shop.expectServing(EVERYWHERE);
    await rooted.note('east', 'order').toBe('three apples');
    expect(rooted.history('store')).toEqual({ east: [1] });
  },
);
