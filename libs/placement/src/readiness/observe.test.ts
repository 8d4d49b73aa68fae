import { expect, test } from 'vitest';
import { deployment, hpa, object, readFeeds, service } from '../fixtures/objects.ts';
import { observe, planShares } from '../index.ts';

const WEB = 'apps/v1/Deployment/shop/web';
const PLACEMENT = { clusters: ['east', 'west'], replicas: { [WEB]: [2, 4] } };
const JOB = 'batch/v1/Job/shop/once';
const having = (ready, state = 'Applied', more = {}) => ({
  delivery: { state, feeds: { [WEB]: { version: 'Current', ready }, ...more } },
});

function observed(east, west, { beside = [], isShort = false } = {}) {
  const shares = planShares(
    readFeeds([deployment('web', 6), service('web'), ...beside]),
    PLACEMENT,
    true,
  );
  const sightings = [
    { cluster: 'east', ...east },
    { cluster: 'west', ...west },
  ];
  const { state, health, ready } = observe(shares, sightings, isShort);
  return [state, health.map((one) => one.state), ready[WEB]];
}

test.each([
  [having(2), having(4), ['ready', ['ready', 'ready'], [2, 4]]],
  [having(2), having(3), ['degraded', ['ready', 'degraded'], [2, 3]]],
  [having(0), having(4), ['degraded', ['down', 'ready'], [0, 4]]],
  [having(2, 'Failed'), having(4), ['degraded', ['degraded', 'ready'], [2, 4]]],
  [having(undefined), {}, ['unknown', ['unknown', 'unknown'], [null, null]]],
  [{ ...having(2), isLost: true }, having(0), ['down', ['lost', 'down'], [null, 0]]],
])('%j and %j are %j', (east, west, expected) => {
  expect(observed(east, west)).toEqual(expected);
});

test('replicas that are in no cluster count against it', () => {
  expect(observed(having(2), having(4), { isShort: true })[0]).toBe('degraded');
  expect([true, false].map((isShort) => observe([], [], isShort).state)).toEqual(['down', 'ready']);
});

test("an autoscaled workload owes only its part of the autoscaler's minimum", () => {
  const beside = [hpa('web', 3, 30)];
  expect(observed(having(1), having(2), { beside })[0]).toBe('ready');
  expect(observed(having(1), having(1), { beside })[0]).toBe('degraded');
});

test.each([
  [{ state: 'Complete' }, 'ready'],
  [{ state: 'Progressing', code: 'Progressing', message: 'has not finished' }, 'degraded'],
  [{ state: 'Failed', code: 'JobFailed', message: 'has failed' }, 'degraded'],
  [undefined, 'unknown'],
])('with a Job that is %j it is %s', (rollout, state) => {
  const { template } = deployment('once', 1).spec;
  const beside = [object('batch/v1', 'Job', 'once', { spec: { parallelism: 1, template } })];
  const job = { [JOB]: { version: 'Current', rollout } };
  expect(observed(having(2, 'Applied', job), having(4, 'Applied', job), { beside })[0]).toBe(state);
});

test.each(['Unsent', 'Unapplied'])(
  'ready pods are not enough while the version is %s',
  (version) => {
    const old = having(2, 'Applied', { [WEB]: { version, ready: 2 } });
    expect(observed(old, having(4))).toEqual(['unknown', ['unknown', 'ready'], [2, 4]]);
  },
);

test.each([
  [{ replicas: 1, ready: 1 }, 'ready'],
  [{ replicas: 5, ready: 3 }, 'degraded'],
])('a whole workload of 3 that an override makes %j is %s', (counts, state) => {
  const shares = planShares(
    readFeeds([deployment('web', 3)]),
    { clusters: ['east'], replicas: {} },
    true,
  );
  const sighting = having(0, 'Applied', { [WEB]: { version: 'Current', ...counts } });
  expect(observe(shares, [{ cluster: 'east', ...sighting }], false).state).toBe(state);
});

test('the last report of a cluster that was deleted counts for nothing', () => {
  expect(observed({ ...having(2), isDeleted: true }, having(4))).toEqual([
    'degraded',
    ['lost', 'ready'],
    [null, 4],
  ]);
});

test('a chart that is not rendered is never known to be ready', () => {
  const beside = [object('apps.clusternet.io/v1alpha1', 'HelmChart', 'db')];
  expect(observed(having(2), having(4), { beside })[0]).toBe('unknown');
});
