import { expect, test } from 'vitest';
import { counts, site, warning, web } from './fixtures/cases.ts';
import { deployment, DYNAMIC, MINUTE, World } from './fixtures/world.ts';

const REGIONS = { berlin: 'eu', paris: 'eu', rome: 'eu', ohio: 'us', tokyo: 'asia' };
const ALIKE = { berlin: 20, paris: 20, rome: 20, ohio: 20 };

function spreadOver(objects, constraint, { cpus = ALIKE, type = 'Dynamic', ...limits } = {}) {
  const topologySpreadConstraints = [{ topologyKey: 'region', maxSkew: 1, ...constraint }];
  const spec = DYNAMIC({ topologySpreadConstraints, ...limits });
  spec.dividingScheduling.type = type;
  const world = new World(objects, cpus, spec);
  for (const { key, labels } of world.clusters) if (REGIONS[key]) labels.region = REGIONS[key];
  world.settle();
  return world;
}

function byRegion({ shares }) {
  const totals = {};
  for (const [name, count] of Object.entries(counts(shares)))
    totals[REGIONS[name]] = (totals[REGIONS[name]] ?? 0) + count;
  return totals;
}

test.each([
  ['Dynamic', 1, { eu: 6, us: 6 }],
  ['Static', 1, { eu: 6, us: 6 }],
  ['Dynamic', 2, { eu: 7, us: 5 }],
  ['Dynamic', 6, { eu: 9, us: 3 }],
])('under %s, 12 replicas with a maxSkew of %i are %j', (type, maxSkew, expected) => {
  const world = spreadOver([web(12)], { maxSkew }, { type });
  expect([byRegion(world), world.warnings]).toEqual([expected, []]);
});

test('two replicas, or two clusters, are in two regions', () => {
  expect(byRegion(spreadOver([web(2)], {}))).toEqual({ eu: 1, us: 1 });
  expect(byRegion(spreadOver([web(12)], {}, { maxClusters: 2 }))).toEqual({ eu: 6, us: 6 });
});

test('where a region lacks room, DoNotSchedule leaves replicas unplaced and ScheduleAnyway does not', () => {
  const cpus = { ...ALIKE, ohio: 2 };
  const strict = spreadOver([web(12)], {}, { cpus });
  expect(byRegion(strict)).toEqual({ eu: 3, us: 2 });
  expect(strict.warnings).toEqual(warning(/^TopologySpreadNotMet: .*maxSkew of 1 over region/));
  expect(
    byRegion(spreadOver([web(12)], { whenUnsatisfiable: 'ScheduleAnyway' }, { cpus })),
  ).toEqual({ eu: 10, us: 2 });
});

test('a cluster without the label gets nothing, and says so', () => {
  const { shares, decision } = spreadOver([web(12)], {}, { cpus: { ...ALIKE, lab: 99 } });
  expect(shares).not.toHaveProperty('lab');
  expect(decision.choices).toContainEqual(
    expect.objectContaining({ cluster: 'lab', code: 'NoTopologyLabel' }),
  );
});

test('a region that is lost fails over to the other, and takes its half back', () => {
  const world = spreadOver([web(12)], {});
  world.lose('ohio').wait(5 * MINUTE);
  expect(byRegion(world)).toEqual({ eu: 12 });
  world.recover('ohio').wait(5 * MINUTE);
  expect(byRegion(world)).toEqual({ eu: 6, us: 6 });
});

test('data is not spread for it', () => {
  const { shares, warnings } = spreadOver(site(), {});
  expect([Object.keys(shares).length, warnings]).toEqual([
    1,
    warning(/^TopologySpreadNotMet: .*one cluster/),
  ]);
});

test.each([
  [{ topologyKey: undefined }, 'topologyKey: write the key'],
  [{ maxSkew: 0 }, 'maxSkew: write 1 or more'],
  [{ whenUnsatisfiable: 'Never' }, 'whenUnsatisfiable: write DoNotSchedule or'],
])('%j is refused, with its field', (constraint, fix) => {
  expect(spreadOver([web(2)], constraint).application.policy.faults).toEqual([
    expect.stringContaining(`topologySpreadConstraints[0].${fix}`),
  ]);
});

test.each(['Static', 'Dynamic'])(
  'under %s, a cluster that was drained gets its part of its region back',
  (type) => {
    const world = spreadOver([web(12)], {}, { type });
    world.taint('paris', 'NoExecute').settle();
    expect(counts(world.taint('paris', undefined).settle())).toEqual({
      berlin: 2,
      paris: 2,
      rome: 2,
      ohio: 6,
    });
  },
);

test('too few regions for minDomains are named as the cause', () => {
  expect(spreadOver([web(12)], { minDomains: 3 }).warnings).toEqual(
    warning(/minDomains is 3, so add a cluster with another region/),
  );
});

test('a small cluster of a full region does not join and leave by turns', () => {
  const cpus = { berlin: 7, paris: 21, ohio: 3, tokyo: 3 };
  const world = spreadOver([web(1, { cpu: '250m' }), deployment('cart', 7)], {}, { cpus });
  const { shares } = world;
  expect(world.wait(10 * MINUTE)).toEqual(shares);
});
