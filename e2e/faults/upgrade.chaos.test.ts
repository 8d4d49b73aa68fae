import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildRelease, RELEASES } from '../../tools/dev/release.ts';
import {
  eventsOf,
  inParallel,
  installModuleCrds,
  PATTERNS,
  ROLES,
  runCli,
  useStage,
} from '../support/index.ts';
import { World } from './world.ts';

const CONTROLLERS = '--controllers=feed-inventory,app,foo';
const PATTERN = { apiVersion: 'patterns.stocktake.dev/v1', kind: 'Pattern' };
const PREFIX = 'stocktake:v1:{stocktake:pattern}';
const stage = useStage({ roles: [], controllerManager: true, args: [...PATTERNS, CONTROLLERS] });

const builds = {};

test.each(
  RELEASES.flatMap((release) => [ROLES, ROLES.toReversed()].map((order) => [release, order])),
)(
  'a rolling upgrade from %s in the order %j loses nothing that was queued',
  { timeout: 300_000 },
  async (release, order) => {
    const { cluster, redis, namespace } = stage;
    const cli = join(await (builds[release] ??= buildRelease(release)), 'dist/cli.js');
    await installModuleCrds(cluster, PATTERNS);
    const [watcher, worker] = await Promise.all(
      ['watcher', 'worker'].map((role) => stage.start(role, { cli })),
    );
    const create = (name, act) =>
      cluster.create({ ...PATTERN, metadata: { namespace, name }, spec: { act } });
    const count = (...command) => expect.poll(async () => Number(await redis.command(...command)));

    // With no status-writer, statuses and an Event wait. Each status holds an id that exists nowhere else.
    await inParallel(20, (at) => create(`ordered-${at}`, 'order once'));
    const warned = await create('warned', 'warn');
    const timed = await create('timed', 'come back');
    await count('hlen', `${PREFIX}:pending`).toBe(22);
    await count('zcard', `${PREFIX}:runs-timers:delayed`).toBe(1);
    const ids = (await redis.command('hvals', `${PREFIX}:pending`))
      .split('\n')
      .flatMap((line) => JSON.parse(line).status.note ?? []);
    await worker.stop();
    await inParallel(20, (at) => create(`queued-${at}`, 'order once'));
    await count('llen', `${PREFIX}:runs:wait`).toBeGreaterThanOrEqual(20);

    const world = new World(cluster, namespace);
    const ready = world.create();
    const stopChurn = world.churn();
    const old = { watcher };
    for (const role of order) {
      await stage.start(role);
      // An old worker is at work while the new watcher takes over. In one order, so is an old status-writer.
      if (role === 'worker' || order !== ROLES) old[role] ??= await stage.start(role, { cli });
    }
    for (const role of order) await old[role]?.stop();
    await ready;
    await stopChurn();
    await world.caughtUp();

    const notes = async () =>
      (await cluster.list(PATTERN, { namespace })).flatMap(({ status }) => status?.note ?? []);
    await expect.poll(notes).toHaveLength(41);
    expect(await notes()).toEqual(expect.arrayContaining(ids));
    const orders = stage.processes
      .flatMap(({ logs }) => logs)
      .filter(({ msg, key }) => msg === 'ordered' && key.startsWith(namespace));
    expect(orders).toHaveLength(40);
    await expect.poll(() => eventsOf(cluster, warned)).toHaveLength(1);
    await expect
      .poll(() => runCli(['diff', CONTROLLERS], { cluster }))
      .toMatchObject({ exitCode: 0 });
    await world.expectWhole();
    // It asked for its timer once, so no later reconcile can have set it again.
    const cameBack = () =>
      stage.processes
        .flatMap(({ logs }) => logs)
        .filter(({ msg, key }) => msg === 'came back' && key.startsWith(namespace));
    await expect.poll(cameBack, { timeout: 90_000 }).not.toEqual([]);
    await cluster.delete(timed);
    await expect.poll(() => redis.command('keys', '*:v1:*')).toBe('');
    world.stop();
    await stage.stopAll();
    await redis.flush();
    for (const pattern of await cluster.list(PATTERN, { namespace })) await cluster.delete(pattern);
  },
);
