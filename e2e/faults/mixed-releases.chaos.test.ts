// A rolling upgrade in which both releases have one Redis format, and so share every queue and record.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildRelease, VERSION_2_RELEASES } from '../../tools/dev/release.ts';
import {
  eventsOf,
  inParallel,
  installModuleCrds,
  PATTERNS,
  repoPath,
  ROLES,
  runCli,
  sleep,
  useStage,
} from '../support/index.ts';
import { World } from './world.ts';

const CONTROLLERS = '--controllers=feed-inventory,app,foo';
const PATTERN = { apiVersion: 'patterns.stocktake.dev/v1', kind: 'Pattern' };
const PREFIX = 'stocktake:v2:{stocktake:pattern}';
const stage = useStage({ roles: [], controllerManager: true, args: [...PATTERNS, CONTROLLERS] });

const builds = {};
const cliOf = async (release) =>
  join(await (builds[release] ??= buildRelease(release)), 'dist/cli.js');
const logged = (message) =>
  stage.processes
    .flatMap(({ logs }) => logs)
    .filter(({ msg, key }) => msg === message && key.startsWith(stage.namespace));

test.each(
  VERSION_2_RELEASES.flatMap((release) =>
    [ROLES, ROLES.toReversed()].map((order) => [release, order]),
  ),
)(
  'a rolling upgrade from %s in the order %j loses nothing that was queued',
  { timeout: 300_000 },
  async (release, order) => {
    const { cluster, redis, namespace } = stage;
    const cli = await cliOf(release);
    await installModuleCrds(cluster, PATTERNS);
    const old = { watcher: await stage.start('watcher', { cli }) };
    const firstWorker = await stage.start('worker', { cli });
    const create = (name, act) =>
      cluster.create({ ...PATTERN, metadata: { namespace, name }, spec: { act } });
    const waiting = (queue) =>
      expect.poll(async () => Number(await redis.command('scard', `${PREFIX}:keys:${queue}:live`)));

    // With no status-writer, statuses and an Event wait. Each status holds an id that exists nowhere else.
    await inParallel(20, (at) => create(`ordered-${at}`, 'order once'));
    const warned = await create('warned', 'warn');
    await create('timed', 'come back');
    await waiting('status').toBe(22);
    await firstWorker.stop();
    await inParallel(20, (at) => create(`queued-${at}`, 'order once'));
    await waiting('runs').toBeGreaterThanOrEqual(20);

    // Each role is replaced in turn, with both releases at work on a world that keeps changing.
    const [first] = order;
    await stage.start(first);
    for (const role of ROLES) old[role] ??= await stage.start(role, { cli });
    const world = new World(cluster, namespace);
    await world.create();
    const stopChurn = world.churn();
    for (const role of order) {
      if (role !== first) await stage.start(role);
      // A controller whose kinds have changed waits while no worker is of the leader's release.
      await (role === 'watcher' ? sleep(3000) : world.caughtUp());
      await old[role].stop();
    }
    await stopChurn();
    await world.caughtUp();

    const notes = async () =>
      (await cluster.list(PATTERN, { namespace })).flatMap(({ status }) => status?.note ?? []);
    await expect.poll(notes).toHaveLength(41);
    expect(logged('ordered')).toHaveLength(40);
    await expect.poll(() => eventsOf(cluster, warned)).toHaveLength(1);
    await expect
      .poll(() => runCli(['diff', CONTROLLERS], { cluster }))
      .toMatchObject({ exitCode: 0 });
    await world.expectWhole();
    // It asked for its timer once, so no later reconcile can have set it again.
    await expect.poll(() => logged('came back'), { timeout: 90_000 }).not.toEqual([]);
    world.stop();
    await stage.stopAll();
    await redis.flush();
    for (const pattern of await cluster.list(PATTERN, { namespace })) await cluster.delete(pattern);
  },
);

test.each(VERSION_2_RELEASES)(
  'the status-writer of %s erases nothing when a new worker adds to a status',
  { timeout: 300_000 },
  async (release) => {
    const { cluster, namespace } = stage;
    const args = ['--module', repoPath('e2e/fixtures/reliable.ts')];
    await installModuleCrds(cluster, args);
    await Promise.all([
      stage.start('status-writer', { args, cli: await cliOf(release) }),
      ...['watcher', 'worker'].map((role) => stage.start(role, { args })),
    ]);
    const step = await cluster.create({
      ...{ apiVersion: 'reliable.stocktake.dev/v1', kind: 'Step' },
      metadata: { namespace, name: 'it' },
      spec: { act: 'report progress' },
    });
    const status = () => expect.poll(async () => (await cluster.get(step)).status);
    await status().toMatchObject({ value: 'bucket-17' });
    await cluster.patch(step, { spec: { steps: 1 } });
    await status().toMatchObject({ value: 'bucket-17', n: 1 });
    await stage.stopAll();
  },
);
