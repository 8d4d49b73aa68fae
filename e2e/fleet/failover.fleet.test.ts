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

test('a cluster that is cut off gives up its share, Static or Dynamic, and its pods are taken over again', async () => {
  const spread = [
    await deployShop(fleet),
    await deployShop(fleet, { dividingScheduling: DYNAMIC }),
  ];
  const rooted = await deployShop(fleet, WITH_STORE);
  for (const shop of spread) await shop.expectServing(EVERYWHERE);
  await rooted.expectServing({ east: 2 });

  const reconnect = await fleet.disconnect('east');
  for (const shop of spread) {
    await shop.ready('front').toEqual({ east: 2, north: 3, west: 3 });
    await shop.bound().toEqual(['north', 'west']);
  }
  await rooted.events('DataNotMoved').toMatch(/east is lost.*stocktake.dev\/home/);

  await reconnect();
  for (const shop of spread) {
    await shop.expectServing(EVERYWHERE);
    expect(shop.counts('front')).toEqual({ east: [2], north: [2, 3], west: [2, 3] });
  }
  expect([rooted.history('front'), rooted.history('store')]).toEqual([
    { east: [2] },
    { east: [1] },
  ]);
});

test('nothing moves when most clusters go quiet together', async () => {
  // Clusternet can mark the two up to four heartbeats apart, and the wait must span that.
  const shop = await deployShop(fleet, { annotations: { 'stocktake.dev/failover-after': '30s' } });
  await shop.expectServing(EVERYWHERE);
  await Promise.all([fleet.disconnect('east'), fleet.disconnect('north')]);
  await shop.events('HubSuspected').toMatch(/east and north/);
  await sleep(35_000);
  await shop.expectServing(EVERYWHERE);
  expect(shop.history('front')).toEqual({ east: [2], north: [2], west: [2] });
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
