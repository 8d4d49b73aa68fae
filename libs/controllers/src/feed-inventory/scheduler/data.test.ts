// Data is never moved, deleted or started a second time unless a person asks.
import { expect, test } from 'vitest';
import { counts, gate, noting, settled, site, THREE, TWO, warning, web } from './fixtures/cases.ts';
import { annotated, database, hpa, MINUTE, object, World } from './fixtures/world.ts';

const claim = object('v1', 'PersistentVolumeClaim', 'files');
const postgres = object('postgresql.cnpg.io/v1', 'Cluster', 'pg', { spec: { instances: 3 } });
const shards = annotated(database('shards', 3), 'true');
const HOME = { west: { web: 3, db: 3 } };

test.each([
  ['lost', (world) => world.lose('west')],
  ['drained', (world) => world.taint('west', 'NoExecute')],
  ['no longer matched', (world) => world.change('west', { labels: {} })],
  ['deleted', (world) => world.remove('west')],
])('it stays in a home that is %s, and a Warning says how to move it', (_how, change) => {
  const world = change(settled(site(), TWO));
  expect(world.wait(60 * MINUTE)).toEqual(HOME);
  expect(world.warnings).toEqual(
    warning(/^DataNotMoved: west .*StatefulSet shop\/db.*stocktake.dev\/home/),
  );
});

test.each([[{ home: 'east' }], [{ release: 'west' }]])(
  '%j moves it, the new place first; taken back half-way, it stays at home',
  (wish) => {
    const world = settled(site(), TWO);
    world.stuck.add('east');
    Object.assign(world, noting(wish));
    expect(world.wait(MINUTE)).toEqual({ east: HOME.west, ...HOME });
    world.annotations = {};
    world.stuck.clear();
    expect(world.wait(MINUTE)).toEqual(HOME);
    expect(Object.assign(world, noting(wish)).settle()).toEqual({ east: HOME.west });
    expect(Object.assign(world, noting({})).settle()).toEqual({ east: HOME.west });
  },
);

test('a home that is misspelt starts nothing, and moves nothing', () => {
  const fresh = settled(site(), TWO, noting({ home: 'eats' }));
  expect([fresh.shares, fresh.warnings]).toEqual([{}, warning(/^HomeUnusable: .*"eats"/)]);
  expect(Object.assign(settled(site(), TWO), noting({ home: 'eats' })).settle()).toEqual(HOME);
});

test('a database of one keeps its cluster, and its callers join it', () => {
  const world = new World([web(3), database('db', 1)], TWO).inherit(['east', 'west'], {
    web: [1, 2],
    db: [1, 0],
  });
  world.step();
  expect(world.shares).toEqual({ east: { web: 3, db: 1 }, west: { web: 2, db: 0 } });
  expect(world.settle()).toEqual({ east: { web: 3, db: 1 } });
});

test('one that is split stays so, until a person names its home', () => {
  const world = new World(site(), THREE).inherit(['east', 'north', 'west'], {
    web: [1, 1, 1],
    db: [1, 0, 2],
  });
  expect(counts(world.settle(), 'db')).toEqual({ east: 1, west: 2 });
  expect(world.warnings).toEqual([expect.stringMatching(/^AlreadySplit: .*east and west/)]);
  expect(Object.assign(world, noting({ home: 'west' })).settle()).toEqual(HOME);
});

test('so does one that every cluster has whole, or whose claim each was given', () => {
  const whole = new World(site(), TWO).inherit(['east', 'west'], {});
  expect(whole.settle()).toEqual({ east: { web: 1 }, west: { web: 2 } });
  expect(
    Object.keys(
      new World([web(1), claim], TWO).inherit(['east', 'west'], { web: [0, 1] }).settle(),
    ),
  ).toHaveLength(2);
});

test('a database that is added to a spread application starts in one cluster only', () => {
  const counted = settled([web(3)], TWO);
  counted.objects = site();
  counted.step();
  expect(counts(counted.shares, 'db')).toEqual({ east: 0, west: 3 });
  const uncounted = settled([web(3)], TWO);
  uncounted.objects = [
    web(3),
    object('postgresql.cnpg.io/v1', 'Cluster', 'db', { spec: { instances: 3 } }),
  ];
  expect(uncounted.step().placement.clusters).toEqual(['west']);
});

test('and in none while it has no home', () => {
  const world = settled([web(3)], TWO);
  Object.assign(world, noting({ home: 'eats' }), { objects: site() });
  expect(world.step().isOnHold).toBe(true);
});

test('scaled to 0, it keeps its home', () => {
  expect(settled(site(), TWO).scale('web', 0).scale('db', 0).settle()).toEqual({
    west: { web: 0, db: 0 },
  });
});

test('independent replicas with volumes are spread, and then neither moved nor deleted unless released', () => {
  const world = settled([annotated(database('db', 6), 'true')], THREE).lose('east');
  expect(counts(world.wait(60 * MINUTE), 'db')).toEqual({ east: 2, north: 2, west: 2 });
  expect(world.warnings).toEqual(warning(/^DataNotMoved: .*stocktake.dev\/release: "east"/));
  expect(counts(Object.assign(world, noting({ release: 'east' })).settle(), 'db')).toEqual({
    north: 3,
    west: 3,
  });
});

test("a cluster stays bound while its Namespace holds another Subscription's data", () => {
  const world = settled([web(6)], TWO).change('east', { tenant: 'shop/db' });
  expect(counts(world.taint('east', 'NoExecute').settle())).toEqual({ east: 1, west: 6 });
  expect(world.warnings).toEqual(warning(/^DataNotMoved: .*Subscription shop\/db/));
});

test('volumes in several clusters outlive a database that is added beside them', () => {
  const counted = settled([web(3), shards], TWO);
  counted.objects = [...site(), shards];
  expect(counted.settle()).toEqual({
    east: { web: 1, shards: 1, db: 0 },
    west: { web: 3, shards: 2, db: 3 },
  });
  expect(counted.warnings).toEqual(warning(/^AlreadySplit: .*A workload has no pod in east/));
  const uncounted = settled([web(3), shards], TWO);
  uncounted.objects = [web(3), shards, postgres];
  expect(uncounted.step().isOnHold).toBe(true);
});

test('a claim that is added to a spread workload becomes one volume', () => {
  const world = settled([web(3)], TWO);
  const volumes = [{ name: 'files', persistentVolumeClaim: { claimName: 'files' } }];
  world.objects = [web(3, { pod: { volumes } }), claim];
  expect(world.step().placement.clusters).toEqual(['west']);
  expect(world.warnings).toEqual(warning(/^LeftWithoutWaiting: .*leaves east/));
});

test('a misspelt annotation frees no claim', () => {
  expect(Object.keys(settled([web(3), annotated(claim, 'no')], TWO).shares)).toEqual(['west']);
});

test('a move that adds a database still fills the new home first', () => {
  const world = Object.assign(settled(site(), TWO), noting({ home: 'east' }));
  world.objects = [...site(), postgres];
  expect(world.step().placement.clusters).toEqual(['east', 'west']);
});

test('joining a split database, taken back half-way, stops none of the older members', () => {
  const world = new World(site(), TWO).inherit(['east', 'west'], { web: [1, 2], db: [1, 2] });
  world.stuck.add('east');
  expect(counts(Object.assign(world, noting({ home: 'east' })).settle(), 'db')).toEqual({
    east: 3,
    west: 2,
  });
  world.annotations = {};
  world.stuck.clear();
  expect(counts(world.settle(), 'db')).toEqual({ east: 1, west: 2 });
});

test("a split application stays bound where another's data needs it", () => {
  const world = new World(site(), THREE).inherit(['east', 'north', 'west'], {
    web: [1, 1, 1],
    db: [1, 0, 2],
  });
  expect(counts(world.change('north', { tenant: 'shop/other' }).settle(), 'db')).toEqual({
    east: 1,
    north: 0,
    west: 2,
  });
});

test('a new apiVersion of a feed is the same data', () => {
  const world = new World([{ ...database('db', 3), apiVersion: 'apps/v1beta2' }, web(3)], TWO);
  world.inherit(['east', 'west'], { web: [1, 2], db: [3, 0] });
  world.objects = site();
  expect(world.settle()).toEqual({ east: HOME.west });
});

test('an autoscaled database keeps its home when the memory is lost', () => {
  const world = settled([database('db', 3), hpa('db', 3, 5, 'StatefulSet')], TWO);
  world.record = undefined;
  expect(Object.keys(world.taint('west', 'NoExecute').settle())).toEqual(['west']);
});

test('a webhook that is added later starts no second copy of what may hold data', () => {
  const store = object('example.com/v1', 'Store', 'store', { spec: { members: 3 } });
  const world = settled([store], TWO);
  world.objects = [store, ...gate(2)];
  expect(Object.keys(world.settle())).toEqual(['west']);
});

test.each([
  [{ dividingScheduling: { dynamicDividing: { maxClusters: 1 } } }],
  [
    {
      schedulingBySubGroup: true,
      subscribers: [{ clusterAffinity: {}, subGroupStrategy: { minClusters: 1 } }],
    },
  ],
])('a lost copy with data keeps its place under %j', (limits) => {
  const world = settled(site(), THREE, { schedulingStrategy: 'Replication', ...limits });
  const bound = Object.keys(world.shares);
  expect(bound).toHaveLength(1);
  expect(Object.keys(world.lose(bound[0]).wait(60 * MINUTE))).toEqual(bound);
});
