import { setTimeout as sleep } from 'node:timers/promises';
import { findCondition } from 'stocktake';
import { startTestCluster } from 'stocktake/testing';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Address, AddressClaim, AddressPool } from './index.ts';

let cluster;
beforeAll(async () => {
  cluster = await startTestCluster({
    module: `${import.meta.dirname}/index.ts`,
    workers: 3,
    controllerManager: true,
    args: ['--lock-duration=2'],
  });
});
afterAll(() => cluster?.stop());

const addPool = (name, prefix, size) =>
  cluster.client(AddressPool).create({ metadata: { name }, spec: { prefix, size } });
const claim = (name, pool) =>
  cluster.client(AddressClaim).create({ metadata: { name }, spec: { pool } });
const claimNamed = (name) => cluster.client(AddressClaim).get({ name });

/** Gives, for each address, every claim that has ever shown it. */
function recordHolders() {
  const holders = new Map();
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  void (async () => {
    for await (const { object } of cluster.client(AddressClaim).watch({ signal: stop.signal })) {
      const address = object.status?.address;
      if (address) holders.set(address, new Set(holders.get(address)).add(object.metadata.name));
    }
  })();
  return holders;
}

test('no address is given twice, while three workers are killed again and again', async () => {
  await Promise.all([addPool('a', '192.0.2', 60), addPool('b', '198.51.100', 60)]);
  const holders = recordHolders();
  for (let round = 0; round < 3; round++) {
    const before = holders.size;
    await Promise.all(
      Array.from({ length: 40 }, (_, at) => claim(`claim-${round}-${at}`, 'ab'[at % 2])),
    );
    while (holders.size === before) await sleep(5);
    await cluster.crashWorkers();
  }
  await expect.poll(() => holders.size).toBe(120);
  await cluster.settle();
  expect([...holders].filter(([, claims]) => claims.size > 1)).toEqual([]);
  const owners = (await cluster.client(Address).list()).map(({ metadata }) => [
    metadata.name,
    new Set([metadata.ownerReferences[0].name]),
  ]);
  expect(new Map(owners)).toEqual(holders);
});

test('a claim waits for its pool, and then for an address to be freed', async () => {
  const reason = (name) =>
    expect.poll(async () => findCondition(await claimNamed(name), 'Ready')?.reason);
  await claim('first', 'small');
  await reason('first').toBe('NoPool');
  await addPool('small', '203.0.113', 1);
  await reason('first').toBe('Allocated');
  await claim('second', 'small');
  await reason('second').toBe('PoolFull');
  await cluster.client(AddressClaim).delete({ name: 'first' });
  await expect.poll(() => claimNamed('second')).toHaveProperty('status.address', '203.0.113.1');
});

test('writes nothing at rest, and was never refused', async () => {
  expect(await cluster.writesAtRest()).toEqual([]);
  expect(await cluster.forbidden()).toEqual([]);
});
