import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { installModuleCrds, repoPath, sleep, startRedis, useStage } from '../support/index.ts';
import { Cell, Note, statusFor } from './controller.ts';
import { startCrew } from './crew.ts';
import { Gates } from './gates.ts';

const NAMES = ['a', 'b', 'c'];
const CONFIG_MAP = { apiVersion: 'v1', kind: 'ConfigMap' };
const SECRET = { apiVersion: 'v1', kind: 'Secret' };
const QUIET_MS = 300;

const refOf = ({ apiVersion, kind }, namespace, name) => ({
  apiVersion,
  kind,
  metadata: { namespace, name },
});
const unlessGone = (write) => write.catch((error) => expect(error.status).toBe(404));

/** What can happen. Each Cell follows the one before it. */
const ACTS = {
  set: ({ cluster, ref }, name, value) =>
    cluster.apply({ ...ref(Cell, name), spec: { value, after: NAMES[NAMES.indexOf(name) - 1] } }),
  label: ({ cluster, ref }, name, value) =>
    unlessGone(cluster.patch(ref(Cell, name), { metadata: { labels: { tag: `t${value}` } } })),
  rotate: ({ cluster, ref }, name, value) =>
    cluster.apply({ ...ref(SECRET, name), data: { word: btoa(`w${value}`) } }),
  editChild: ({ cluster, ref }, name) =>
    unlessGone(cluster.patch(ref(CONFIG_MAP, name), { data: { value: 'edited' } })),
  editExactChild: ({ cluster, ref }, name) =>
    unlessGone(cluster.patch(ref(Note, name), { spec: { value: -1 } })),
  editStatus: ({ cluster, ref }, name) =>
    unlessGone(
      cluster.patch(ref(Cell, name), { status: { total: -1 } }, { subresource: 'status' }),
    ),
  deleteChild: ({ cluster, ref }, name, value) =>
    cluster.delete(ref(value % 2 ? Note : CONFIG_MAP, name)),
  delete: ({ cluster, ref }, name) => cluster.delete(ref(Cell, name)),
  /** It dies some way into a status write, which has met someone else's. */
  async crashStatusWriter(world, name, value) {
    await ACTS.set(world, name, value);
    await deliverUntil(world.gates, 'status-writer PATCH');
    await ACTS.editStatus(world, name);
    await deliver(world.gates, value % 12);
    world.crew.crashStatusWriter();
  },
  repeatJob: ({ crew }, name) => crew.enqueue([name]),
  repeatEvents: ({ gates }) => gates.replayWatches(),
  relist: ({ gates }) => gates.expireWatches(),
  flush: ({ crew }) => crew.flush(),
  snapshot: ({ crew }) => crew.snapshot(),
  rollBack: ({ crew }, _name, value) => crew.rollBack({ disconnects: value % 2 === 0 }),
  rollBackAndRestart: ({ crew }) =>
    crew.restartWatcher({ meanwhile: () => crew.rollBack({ disconnects: true }) }),
  restartWatcher: (world, name, value) =>
    world.crew.restartWatcher({
      meanwhile: () =>
        ACTS[['set', 'delete', 'deleteChild', 'rotate'][value % 4]](world, name, value),
      hasNewCode: value % 5 === 0,
    }),
};

// A flush or a restart runs every key, which would hide a lost wake-up if it came often.
const WEIGHTS = {
  set: 12,
  label: 4,
  rotate: 3,
  editChild: 2,
  editExactChild: 2,
  editStatus: 2,
  relist: 2,
  repeatEvents: 2,
  restartWatcher: 3,
  crashStatusWriter: 3,
  rollBack: 2,
};

const anyStep = fc.record({
  act: fc.oneof(
    ...Object.keys(ACTS).map((act) => ({ arbitrary: fc.constant(act), weight: WEIGHTS[act] ?? 1 })),
  ),
  name: fc.constantFrom(...NAMES),
  value: fc.integer({ min: 1, max: 99 }),
  deliveries: fc.nat(25),
});

async function deliver(gates, count) {
  for (let left = count; left > 0; left--) {
    // What the last delivery set off must reach its own gate, or the scheduler has no choice to make.
    do await sleep(2);
    while (gates.inFlight > 0);
    if (gates.scheduler.count() > 0) await gates.scheduler.waitNext(1);
  }
}

/** Delivers until an answer of this kind has come, or it is plain that none will. */
async function deliverUntil(gates, label) {
  const count = () =>
    gates.scheduler.report().filter((task) => task.label.includes(`answer ${label}`)).length;
  const before = count();
  for (let left = 40; left > 0 && count() === before; left--) await deliver(gates, 1);
}

async function comeToRest({ gates, crew }) {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await deliver(gates, 5)) {
    const isQuiet = () =>
      gates.scheduler.count() + gates.inFlight === 0 &&
      performance.now() - gates.lastActivity > QUIET_MS;
    if (isQuiet() && (await crew.isIdle()) && isQuiet()) return;
  }
  throw new Error('it never came to rest');
}

/** Each Cell as it is, and as a fresh computation from the cluster says that it should be. */
async function compare({ cluster, ref }) {
  const [actual, wanted] = [{}, {}];
  const get = (kind, name) => name && cluster.get(ref(kind, name));
  for (const name of NAMES) {
    const cell = await get(Cell, name);
    const [child, note] = [await get(CONFIG_MAP, name), await get(Note, name)];
    actual[name] = { status: cell?.status, child: child?.data.value, note: note?.spec.value };
    wanted[name] = {};
    if (!cell) continue;
    const { value, after } = cell.spec;
    const read = {
      peer: await get(Cell, after),
      peerChild: await get(CONFIG_MAP, after),
      secret: await get(SECRET, name),
      hasChild: value % 4 !== 0,
    };
    wanted[name] = {
      status: { ...statusFor(cell, read), observedGeneration: cell.metadata.generation },
      ...(value % 4 !== 0 && { child: String(value), note: value }),
    };
  }
  expect(actual).toEqual(wanted);
}

async function play(stage, scheduler, steps) {
  const { cluster } = stage;
  const namespace = await cluster.createNamespace();
  const gates = new Gates(scheduler);
  const crew = await startCrew(stage, namespace, gates);
  const world = { cluster, gates, crew, ref: (kind, name) => refOf(kind, namespace, name) };
  try {
    for (const name of NAMES) await ACTS.set(world, name, 1);
    await comeToRest(world);
    await crew.snapshot();
    for (const { act, name, value, deliveries } of steps) {
      let isDone = false;
      const acting = Promise.resolve(ACTS[act](world, name, value)).finally(() => (isDone = true));
      // Stopping a watcher waits for what it has in hand.
      while (/restart/i.test(act) && !isDone) await deliver(gates, 1);
      await acting;
      await deliver(gates, deliveries);
    }
    // The garbage collector works in its own time, and sets off more.
    await vi.waitFor(() => comeToRest(world).then(() => compare(world)), { timeout: 20_000 });
    const { writes } = gates;
    await crew.enqueue(NAMES);
    await comeToRest(world);
    expect(crew.stepsBack, 'reads that were older than earlier ones').toEqual([]);
    expect(gates.writes, 'writes in one more pass').toBe(writes);
  } finally {
    gates.isOpen = true;
    await scheduler.waitIdle();
    await crew.stop();
    await stage.redis.flush();
  }
}

/** The seed fixes the steps and the scheduler's choices. The servers' own timing still varies. */
export function testModel({ numRuns, maxSteps }) {
  const stage = useStage({
    roles: [],
    crds: [],
    openRedis: () => startRedis({ args: ['--enable-debug-command', 'yes'] }),
  });
  test(
    'whatever the order of delivery, the cluster converges and then rests',
    { timeout: 120_000 + numRuns * 30_000 },
    async () => {
      await installModuleCrds(stage.cluster, ['--module', repoPath('e2e/model/controller.ts')]);
      await stage.cluster.startControllerManager();
      const anySteps = fc.array(anyStep, { minLength: 3, maxLength: maxSteps, size: 'max' });
      await fc.assert(
        fc.asyncProperty(fc.scheduler(), anySteps, (scheduler, steps) =>
          play(stage, scheduler, steps),
        ),
        { seed: Number(process.env.CHAOS_SEED ?? 1), numRuns, unbiased: true, endOnFailure: true },
      );
    },
  );
}
