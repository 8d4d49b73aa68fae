import { expect, test } from 'vitest';
import { sleep } from '../support/index.ts';
import { deployShop, FORMS } from './deploy.ts';
import { useFleet } from './fleet.ts';

const fleet = useFleet();
const SMALL = { front: 4, back: 2, weights: { north: 1, west: 1 } };

test.each(FORMS)(
  'as %s, a drain and its end never lower the number of ready pods',
  async (form) => {
    const shop = await deployShop(fleet, { form, ...SMALL });
    await shop.expectServing({ north: 2, west: 2 });
    const fewest = shop.recordFewestReady();
    const endDrain = await fleet.drain('north');
    await shop.expectServing({ west: 4 });
    await shop.expectGoneFrom('north');
    await endDrain();
    await shop.expectServing({ north: 2, west: 2 });
    expect(fewest).toEqual({ front: 4, back: 2 });
    expect(shop.counts('front')).toEqual({ north: [2, null], west: [2, 4] });
    await fleet.expectAtRest();
  },
);

test('a drain that ends before its cluster is empty comes to rest too', async () => {
  const shop = await deployShop(fleet, SMALL);
  await shop.expectServing({ north: 2, west: 2 });
  const endDrain = await fleet.drain('north');
  await shop.bound().toEqual(['west']);
  await endDrain();
  await shop.expectServing({ north: 2, west: 2 });
});

test('a drained cluster goes on serving for as long as the new pods cannot start', async () => {
  const shop = await deployShop(fleet, SMALL);
  await shop.expectServing({ north: 2, west: 2 });
  const uncordon = await fleet.cordon('west');
  await fleet.drain('north');
  await shop.pods('front').toEqual({ north: 2, west: 4 });
  await sleep(30_000);
  await shop.expectServing({ north: 2, west: 2 });
  await uncordon();
  await shop.expectServing({ west: 4 });
});

test.each(FORMS)(
  'as %s, a store stays in a drained cluster, with what was written',
  async (form) => {
    const shop = await deployShop(fleet, {
      form,
      ...SMALL,
      store: true,
      weights: { north: 2, west: 1 },
    });
    await shop.expectServing({ north: 4 });
    await shop.write('north', 'order', 'three apples');
    await fleet.drain('north');
    await shop.events('DataNotMoved').toMatch(/north/);
    await sleep(15_000);
    await shop.note('north', 'order').toBe('three apples');
    expect(shop.history('store')).toEqual({ north: [1] });
  },
);
