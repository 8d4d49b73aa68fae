import { describe, expect, test } from 'vitest';
import {
  annotated,
  database,
  deployment,
  DYNAMIC,
  hpa,
  MINUTE,
  object,
  SECOND,
  service,
  statefulSet,
  webhook,
  World,
} from '../fixtures/world.ts';

const TWO = { east: 1, west: 2 };
const THREE = { east: 1, north: 1, west: 1 };
const web = (replicas, options?) => deployment('web', replicas, options);
const site = () => [web(3), database('db', 3)];
const gate = (replicas) => [deployment('gate', replicas), service('gate'), webhook('gate')];
const counts = (shares, name = 'web') =>
  Object.fromEntries(Object.entries(shares).map(([cluster, all]) => [cluster, all[name]]));
const warning = (pattern) => expect.arrayContaining([expect.stringMatching(pattern)]);
const noting = (annotations) => ({
  annotations: Object.fromEntries(
    Object.entries(annotations).map(([key, value]) => [`stocktake.dev/${key}`, value]),
  ),
});
const settled = (...given) => {
  const world = new World(...given);
  world.settle();
  return world;
};

describe('Static', () => {
  test('the largest workload picks the clusters, and each of them gets every other', () => {
    const world = settled([web(6), deployment('cart', 1)], TWO);
    expect(world.shares).toEqual({ east: { web: 2, cart: 1 }, west: { web: 4, cart: 1 } });
    expect(world.decision.reasons).toContain(
      'Deployment shop/cart runs 1 more than its 1, so that every bound cluster has one.',
    );
    expect(world.warnings).toEqual([]);
  });

  test.each([
    [1, TWO, { west: 1 }],
    [2, TWO, { east: 1, west: 1 }],
    [3, { east: 1, west: 9 }, { west: 3 }],
    [4, { east: 0, west: 1 }, { west: 4 }],
    [4, { east: 0, west: 0 }, { east: 2, west: 2 }],
    [0, TWO, {}],
  ])('%i replicas at %j are %j', (replicas, weights, expected) => {
    expect(counts(settled([web(replicas)], weights).shares)).toEqual(expected);
  });

  test('every cluster that matches has a reason', () => {
    expect(settled([web(1)], { ...TWO, spare: 0 }).decision.choices).toEqual([
      { cluster: 'east', isBound: false, reason: 'gets no replica: there are too few to reach it' },
      { cluster: 'spare', isBound: false, reason: 'has a weight of 0' },
      { cluster: 'west', isBound: true, reason: 'gets a share by its weight of 2' },
    ]);
  });

  test('the weights of all subscribers that match a cluster add up', () => {
    const world = new World([web(8)], TWO);
    world.spec.subscribers.push({
      clusterAffinity: { matchExpressions: [{ key: 'site', operator: 'NotIn', values: ['west'] }] },
      weight: 5,
    });
    expect(counts(world.settle())).toEqual({ east: 6, west: 2 });
  });

  test('what serves its cluster is in each, even at a weight of 0', () => {
    expect(counts(settled(gate(3), { east: 0, west: 1 }).shares, 'gate')).toEqual({
      east: 1,
      west: 2,
    });
  });

  test('subgroups use so many clusters each, and replace one that is lost', () => {
    const group = (...values) => ({
      clusterAffinity: { matchExpressions: [{ key: 'site', operator: 'In', values }] },
      subGroupStrategy: { minClusters: 1 },
      weight: 1,
    });
    const spec = {
      schedulingBySubGroup: true,
      subscribers: [group('east', 'north'), group('west')],
    };
    const world = settled([web(1)], THREE, spec);
    const [picked] = Object.keys(world.shares);
    expect(counts(world.shares)).toEqual({ [picked]: 1, west: 1 });
    const other = picked === 'east' ? 'north' : 'east';
    expect(counts(world.lose(picked).wait(5 * MINUTE))).toEqual({ [other]: 1, west: 1 });
  });

  test('an autoscaled count is left out, and its shares are remembered', () => {
    const world = settled([web(1), hpa('web', 6, 30)], TWO);
    expect(counts(world.shares)).toEqual({ east: 2, west: 4 });
    expect(world.present.replicas).toEqual({});
    expect(world.decision.shares[1].fields.map(({ values }) => values)).toEqual([
      [2, 4],
      [10, 20],
    ]);
  });

  test('a running database is not handed over to its autoscaler, which would stop members', () => {
    const world = new World([database('db', 3), hpa('db', 3, 5, 'StatefulSet')], TWO);
    world.inherit(['west'], { db: [3] }).settle();
    expect(world.decision.autoscaled).toEqual([]);
    expect(world.warnings).toEqual(warning(/^NotShared: .*would stop members/));
  });
});

describe('Dynamic', () => {
  const room = { east: 4, north: 8, west: 12 };

  test.each([
    [{}, { east: 2, north: 4, west: 6 }],
    [{ strategy: 'Binpack' }, { west: 12 }],
    [{ maxClusters: 2 }, { north: 5, west: 7 }],
    [
      { strategy: 'Binpack', minClusters: 2 },
      { north: 1, west: 11 },
    ],
    [
      {
        preferredClusters: [
          {
            weight: 9,
            preference: { matchExpressions: [{ key: 'site', operator: 'In', values: ['north'] }] },
          },
        ],
      },
      { east: 1, north: 8, west: 3 },
    ],
  ])('12 replicas with %j are %j', (limits, expected) => {
    const world = settled([web(12)], room, DYNAMIC(limits));
    expect(counts(world.shares)).toEqual(expected);
    expect(world.warnings).toEqual([]);
  });

  test('a cluster with no room for one workload gets none of the others', () => {
    const world = settled(
      [web(6, { cpu: '100m' }), deployment('model', 1, { cpu: '6' })],
      room,
      DYNAMIC(),
    );
    expect(Object.keys(world.shares)).toEqual(['north', 'west']);
    expect(world.decision.choices[0].reason).toBe('has no room for a pod of each workload');
  });

  test('a second workload brings in the clusters that it needs', () => {
    const objects = [web(5, { cpu: '100m' }), deployment('model', 4, { cpu: '3' })];
    const { shares } = settled(objects, room, DYNAMIC({ strategy: 'Binpack' }));
    expect(counts(shares, 'model')).toEqual({ north: 1, west: 3 });
  });

  test('data goes only where all of it fits', () => {
    expect(Object.keys(settled([web(5), database('db', 5)], room, DYNAMIC()).shares)).toEqual([
      'west',
    ]);
    const world = settled([web(7), database('db', 7)], room, DYNAMIC());
    expect(world.shares).toEqual({});
    expect(world.warnings).toEqual(warning(/^NoClusterBound: .*east has no room for all of it/));
  });

  test('replicas without room get a Warning, and are placed when room comes', () => {
    const world = settled([web(30)], room, DYNAMIC());
    expect(world.warnings).toEqual(warning(/^ReplicasNotPlaced: .*24 of 30/));
    expect(world.decision.recheckAt).toBeGreaterThan(world.now);
    expect(counts(world.change('east', { cpus: 10 }).settle())).toEqual({
      east: 10,
      north: 8,
      west: 12,
    });
  });

  test('room that changes moves nothing, and a new cluster gets its part', () => {
    const world = settled([web(6)], { east: 6, west: 12 }, DYNAMIC());
    expect(counts(world.change('east', { cpus: 18 }).settle())).toEqual({ east: 2, west: 4 });
    expect(counts(world.join('north', { cpus: 30 }).settle())).toEqual({
      east: 2,
      north: 3,
      west: 1,
    });
  });

  test('without a predictor, what the cluster reports is used', () => {
    const world = new World([web(6), deployment('cart', 2)], { west: 4 }, DYNAMIC());
    world.join('east', { allocatable: { cpu: 3000 } });
    expect(world.settle()).toEqual({ east: { web: 2, cart: 1 }, west: { web: 3, cart: 1 } });
  });

  test('but not for a node selector, while a cluster is known to meet it', () => {
    const world = new World(
      [web(4, { pod: { nodeSelector: { disk: 'ssd' } } })],
      { west: 4 },
      DYNAMIC(),
    );
    expect(counts(world.join('east', { allocatable: { cpu: 64_000 } }).settle())).toEqual({
      west: 4,
    });
  });

  test('pods that keep apart get one node each', () => {
    const world = new World(
      [web(14, { container: { ports: [{ hostPort: 80 }] } })],
      room,
      DYNAMIC(),
    );
    expect(counts(world.change('west', { nodes: 2 }).settle())).toEqual({
      east: 4,
      north: 8,
      west: 2,
    });
  });
});

describe('failover', () => {
  test('a lost cluster keeps its share for five minutes, and takes it back after five more', () => {
    const world = settled([web(6)], THREE).lose('east');
    expect(counts(world.wait(299 * SECOND))).toEqual({ east: 2, north: 2, west: 2 });
    expect(world.decision.recheckAt).toBe(world.now + SECOND);
    expect(counts(world.wait(SECOND))).toEqual({ north: 3, west: 3 });
    expect(counts(world.recover('east').wait(299 * SECOND))).toEqual({ north: 3, west: 3 });
    expect(counts(world.wait(SECOND))).toEqual({ east: 2, north: 2, west: 2 });
    expect([world.present.memory, world.warnings]).toEqual([{}, []]);
  });

  test('a cluster that flaps starts its wait again, either way', () => {
    const world = settled([web(6)], THREE).lose('east');
    world.wait(4 * MINUTE);
    world.recover('east').settle();
    expect(world.lose('east').wait(4 * MINUTE)).toHaveProperty('east');
    world.wait(MINUTE);
    world.recover('east').wait(4 * MINUTE);
    world.lose('east').settle();
    expect(world.recover('east').wait(4 * MINUTE)).not.toHaveProperty('east');
  });

  test.each([[{}], [DYNAMIC()]])('a lone pod goes back too, with %j', (spec) => {
    const world = settled([web(1)], { east: 4, west: 4 }, spec);
    const [first] = Object.keys(world.shares);
    expect(world.lose(first).wait(5 * MINUTE)).not.toHaveProperty(first);
    expect(counts(world.recover(first).wait(5 * MINUTE))).toEqual({ [first]: 1 });
  });

  test.each([
    [noting({ 'failover-after': 'never' }), /^ClusterLost: Lost: east. Nothing fails over/],
    [noting({ 'failover-after': 'soon' }), /^InvalidAnnotation: .*"soon".*"5m"/],
  ])('with %j nothing moves', (spec, pattern) => {
    const world = settled([web(6)], THREE, spec).lose('east');
    expect(world.wait(600 * MINUTE)).toHaveProperty('east');
    expect(world.warnings).toEqual(warning(pattern));
  });

  test('nor does it for a Subscription that tolerates the loss', () => {
    const clusterTolerations = [
      { key: 'clusters.clusternet.io/unschedulable', operator: 'Exists' },
    ];
    expect(
      settled([web(6)], THREE, { clusterTolerations })
        .lose('east')
        .wait(60 * MINUTE),
    ).toHaveProperty('east');
  });

  test('when most go quiet at once nothing moves, and the last to return gets its full wait', () => {
    const world = settled([web(6)], THREE).lose('east');
    world.wait(2 * MINUTE);
    expect(counts(world.lose('north').wait(60 * MINUTE))).toEqual({ east: 2, north: 2, west: 2 });
    expect(world.warnings).toEqual([expect.stringMatching(/^HubSuspected: Lost: east and north/)]);
    expect(world.recover('north').wait(4 * MINUTE)).toHaveProperty('east');
    expect(world.wait(MINUTE)).not.toHaveProperty('east');
  });

  test('one after another is no fault of the hub, nor are two of a large fleet', () => {
    const world = settled([web(6)], THREE);
    world.lose('east').wait(5 * MINUTE);
    expect(counts(world.lose('north').wait(5 * MINUTE))).toEqual({ west: 6 });
    const large = settled([web(6)], THREE)
      .join('x')
      .join('y');
    expect(
      counts(
        large
          .lose('east')
          .lose('north')
          .wait(5 * MINUTE),
      ),
    ).toEqual({ west: 6 });
  });

  test('a cluster of weight 0 stands by', () => {
    expect(
      counts(
        settled([web(2)], { east: 1, west: 0 })
          .lose('east')
          .wait(5 * MINUTE),
      ),
    ).toEqual({ west: 2 });
  });

  test('what serves a lost cluster stays bound there, and so does a copy', () => {
    expect(
      counts(
        settled(gate(6), THREE)
          .lose('east')
          .wait(5 * MINUTE),
        'gate',
      ),
    ).toEqual({ east: 1, north: 3, west: 3 });
    const copies = settled([web(2)], THREE, { schedulingStrategy: 'Replication' });
    expect(copies.lose('east').wait(5 * MINUTE)).toEqual({ east: {}, north: {}, west: {} });
    expect(copies.taint('north', 'NoExecute').settle()).toEqual({ east: {}, west: {} });
  });

  test('peers without data move as one', () => {
    const world = settled(
      [statefulSet('bus', 3), service('bus', 'bus', { clusterIP: 'None' })],
      TWO,
    );
    expect(world.lose('west').wait(5 * MINUTE)).toEqual({ east: { bus: 3 } });
    expect(world.recover('west').wait(5 * MINUTE)).toEqual({ west: { bus: 3 } });
  });
});

describe('taints', () => {
  test('NoExecute drains a cluster, once the others are ready', () => {
    const world = settled([web(1), hpa('web', 6, 30)], THREE);
    world.stuck.add('west');
    expect(counts(world.taint('east', 'NoExecute').wait(60 * MINUTE))).toEqual({
      east: 2,
      north: 3,
      west: 3,
    });
    expect(world.decision.shares[1].fields[0].values).toEqual([2, 3, 3]);
    expect(world.warnings).toEqual(warning(/^MoveStalled: /));
    world.stuck.clear();
    expect(counts(world.settle())).toEqual({ north: 3, west: 3 });
  });

  test('NoSchedule keeps what is there, and PreferNoSchedule is a last resort', () => {
    const world = settled([web(6)], THREE).taint('east', 'NoSchedule');
    expect(counts(world.scale('web', 10).settle())).toEqual({ east: 2, north: 4, west: 4 });
    expect(counts(new World([web(6)], TWO).taint('west', 'PreferNoSchedule').settle())).toEqual({
      east: 6,
    });
    expect(
      counts(new World([web(6)], { west: 1 }).taint('west', 'PreferNoSchedule').settle()),
    ).toEqual({ west: 6 });
  });

  test('a toleration holds for its tolerationSeconds, or for ever', () => {
    const tolerating = (more) =>
      settled([web(6)], TWO, {
        clusterTolerations: [{ key: 'upkeep', operator: 'Exists', ...more }],
      }).taint('east', 'NoExecute');
    const limited = tolerating({ tolerationSeconds: 60 });
    expect(limited.wait(59 * SECOND)).toHaveProperty('east');
    expect(limited.wait(SECOND)).not.toHaveProperty('east');
    expect(tolerating({}).wait(60 * MINUTE)).toHaveProperty('east');
  });

  test.each([
    [{ east: 1 }, {}],
    [{ east: 4, west: 4 }, DYNAMIC()],
  ])('with no place for its pods, a cluster of %j is not emptied', (weights, spec) => {
    const world = settled([web(6)], weights, spec);
    expect(world.taint('east', 'NoExecute').wait(MINUTE)).toHaveProperty('east');
    expect(world.warnings).toEqual(warning(/^CannotMove: east has the taint upkeep:NoExecute/));
  });
});

describe('data', () => {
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

  test('the annotation moves it, the new place first; taken back half-way, it deletes nothing', () => {
    const world = settled(site(), TWO);
    world.stuck.add('east');
    Object.assign(world, noting({ home: 'east' }));
    expect(world.wait(MINUTE)).toEqual({ east: HOME.west, ...HOME });
    world.annotations = {};
    world.stuck.clear();
    expect(Object.keys(world.wait(MINUTE))).toEqual(['east', 'west']);
    expect(Object.assign(world, noting({ home: 'east' })).settle()).toEqual({ east: HOME.west });
  });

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
    const claim = object('v1', 'PersistentVolumeClaim', 'files');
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
    expect(world.step().isUnchanged).toBe(true);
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
});

test.each([
  [
    DYNAMIC({ topologySpreadConstraints: [{ topologyKey: 'zone' }] }),
    /^NotSupported: .*topologySpreadConstraints/,
  ],
  [
    DYNAMIC({ preferredClusters: [{ preference: { matchFields: [{}] } }] }),
    /^NotSupported: .*matchFields/,
  ],
  [
    { dividingScheduling: { type: 'Static', dynamicDividing: { strategy: 'Binpack' } } },
    /^NotSupported: .*Binpack/,
  ],
  [{ dividingScheduling: { type: 'Dynamic' } }, /^NotSupported: .*weights have no effect/],
  [{ priority: 7 }, /^NotSupported: spec.priority/],
  [
    { subscribers: [{ clusterAffinity: {}, subGroupStrategy: { minClusters: 1 } }] },
    /^NotSupported: .*schedulingBySubGroup/,
  ],
  [
    { schedulingStrategy: 'Replication', ...noting({ home: 'east' }) },
    /^NotSupported: stocktake.dev\/home/,
  ],
  [DYNAMIC({ minClusters: 5 }), /^ClusterLimitNotMet: minClusters is 5, and only 2/],
  [
    { subscribers: [{ clusterAffinity: { matchLabels: { site: 'moon' } } }] },
    /^NoClusterBound: No cluster matches/,
  ],
])('%j is not passed over in silence', (spec, pattern) => {
  expect(settled([web(3)], { east: 4, west: 8 }, spec).warnings).toEqual(warning(pattern));
});
