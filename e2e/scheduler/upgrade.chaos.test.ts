// An upgrade from the last release without Placements, while things are under way.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BEFORE_PLACEMENTS, buildRelease } from '../../tools/dev/release.ts';
import { database, deployment, INVENTORY, repoPath, sleep } from '../support/index.ts';
import { useHub } from './hub.ts';

const hub = useHub();
const { stage, shares } = hub;
const CRD = repoPath('crds/stocktake.dev_placements.yaml');

test(
  'in a move, a drain and the wait of a failover, it unbinds nothing and loses no state',
  { timeout: 400_000 },
  async () => {
    const { cluster, namespace } = stage;
    const cli = join(await buildRelease(BEFORE_PLACEMENTS), 'dist/cli.js');
    await stage.stopAll();
    await cluster.kubectl(['delete', '-f', CRD]);
    await stage.redis.flush();
    await hub.startRoles({ cli });

    await hub.join('east', 'north', 'south', 'west');
    const [db, api, web] = [
      database(namespace, 'db', 3),
      deployment(namespace, 'api', 4),
      deployment(namespace, 'web', 4),
    ];
    const moving = await hub.subscribe([db], {
      name: 'db',
      annotations: { 'stocktake.dev/home': 'east' },
    });
    const draining = await hub.subscribe([api], { name: 'api', weights: { south: 1, west: 1 } });
    const failing = await hub.subscribe([web], {
      weights: { north: 1, west: 1 },
      annotations: { 'stocktake.dev/failover-after': '100s' },
    });
    await shares(moving, db).toEqual({ east: 3 });
    await shares(draining, api).toEqual({ south: 2, west: 2 });
    await shares(failing, web).toEqual({ north: 2, west: 2 });
    await hub.deliver(moving, 'east', db, { replicas: 3, ready: 3 });
    await hub.deliver(draining, 'south', api, { replicas: 2, ready: 2 });
    await hub.deliver(draining, 'west', api, { replicas: 4, ready: 2 });
    await sleep(1000);
    await hub.deliver(moving, 'west', db, { replicas: 3, ready: 1 });
    await cluster.patch(moving, { metadata: { annotations: { 'stocktake.dev/home': 'west' } } });
    await hub.taint('south', { key: 'upkeep', effect: 'NoExecute' });
    await hub.lose('north');

    const expectHeld = async () => {
      await shares(moving, db).toEqual({ east: 3, west: 3 });
      await shares(draining, api).toEqual({ south: 2, west: 4 });
      await shares(failing, web).toEqual({ north: 2, west: 2 });
    };
    await expectHeld();
    await hub.messages(failing, 'ClusterLost').toContain('north');
    const oldStateOf = async ({ metadata }) =>
      JSON.parse(
        (await cluster.get({ ...INVENTORY, metadata })).metadata.annotations[
          'stocktake.dev/scheduler-state'
        ],
      );
    const old = await Promise.all([moving, draining, failing].map(oldStateOf));

    await stage.stopAll();
    await hub.startRoles();
    await hub.messages(moving, 'PlacementNotStored').toContain('placements.stocktake.dev');
    await expectHeld();
    expect(await Promise.all([moving, draining, failing].map(oldStateOf))).toEqual(old);

    await cluster.installCrds(CRD);
    const stateOf = (created) =>
      expect.poll(async () => (await hub.placementOf(created))?.spec.state);
    const asTime = (ms) => new Date(ms).toISOString();
    await stateOf(moving).toMatchObject({
      home: old[0].home,
      move: { since: asTime(old[0].move.since) },
    });
    await stateOf(draining).toMatchObject({ move: { since: asTime(old[1].move.since) } });
    const [[lost, { lostAt }]] = Object.entries(old[2].absences);
    await stateOf(failing).toMatchObject({ absences: { [lost]: { lostAt: asTime(lostAt) } } });
    await stage.settle();
    await expectHeld();

    // In a rolling upgrade, the earlier release can still take a turn after this one has.
    for (const options of [{ cli }, {}]) {
      await stage.stopAll();
      await hub.startRoles(options);
      await sleep(4000);
      await expectHeld();
    }

    await hub.deliver(moving, 'west', db, { replicas: 3, ready: 3 });
    await hub.deliver(draining, 'west', api, { replicas: 4, ready: 4 });
    await hub.deliver(failing, 'west', web, { replicas: 4, ready: 4 });
    await shares(moving, db).toEqual({ west: 3 });
    await shares(draining, api).toEqual({ west: 4 });
    await sleep(Math.max(0, lostAt + 100_000 - Date.now()));
    await shares(failing, web).toEqual({ west: 4 });
  },
);
