// Takes over what a release with version 1 of the Redis format left queued, and then removes its keys.
import { sleep, formatKey } from '@stocktake/core';
import { adopt } from '@stocktake/cache';
import {
  listMembers,
  membersKey,
  toQueued,
  type EventTask,
  type Pipeline,
  type Place,
} from '@stocktake/pipeline';
import { declares, type Status } from '@stocktake/planner';
import { controllerPrefix, JobQueue, type Store } from '@stocktake/queue';

const QUEUES = ['runs', 'runs-timers', 'status', 'notices', 'events'];
const HASHES =
  'meta pending failures reported lost streaks echoes running occurrences runs-timers:by-key'.split(
    ' ',
  );
const SWEEP_EVERY_MS = 2000;

type OldItem = EventTask & { key: string; trigger: string; changedAt?: number };

/** Version 1 queued the whole status. */
function asChange({ controller }: Pipeline, json: string): string {
  const { status, ...pending } = JSON.parse(json) as { status: Status };
  const hasConditions = declares(controller.for.resource, 'conditions');
  const { conditions, observedGeneration } = status;
  const change = {
    fields: status,
    observedGeneration,
    ...(hasConditions && { conditions, verdict: [] }),
  };
  return JSON.stringify({ ...pending, change });
}

function oldStore({ redis, instance }: Place, { controller }: Pipeline): Store {
  return { redis, prefix: controllerPrefix(instance, controller.name, 1) };
}

async function jobsIn(old: Store, name: string) {
  const { jobs } = new JobQueue(old, name);
  const all = await jobs.getJobs(['active', 'wait', 'prioritized', 'delayed'], 0, -1, true);
  await jobs.close();
  return all.filter(Boolean).map(({ id, data, timestamp, delay }) => ({
    ...{ id, item: data as unknown as OldItem },
    dueAt: timestamp + delay,
  }));
}

/** An old worker that finds another shape starts no reconcile. Those under way may yet leave a status. */
async function retireWorkers(old: Store, signal: AbortSignal): Promise<void> {
  const { redis, prefix } = old;
  await redis.hset(`${prefix}:meta`, 'shape', 'retired');
  const active = await redis.lrange(`${prefix}:runs:active`, '0', '-1');
  const locks = active.map((id) => `${prefix}:runs:${id}:lock`);
  while (locks.length > 0 && (await redis.exists(locks)) > 0) {
    await sleep(100, signal);
    signal.throwIfAborted();
  }
}

async function moveWork(old: Store, pipeline: Pipeline): Promise<void> {
  const { store, runs } = pipeline;
  const hash = (name: string) => old.redis.hgetall(`${old.prefix}:${name}`);
  const [statuses, failures, occurrences] = await Promise.all([
    hash('pending'),
    hash('failures'),
    hash('occurrences'),
  ]);
  const [keys, timers, notices, routine] = await Promise.all([
    jobsIn(old, 'runs'),
    jobsIn(old, 'runs-timers'),
    jobsIn(old, 'notices'),
    jobsIn(old, 'events'),
  ]);
  const adoptEvent = (task: EventTask, count: number) =>
    adopt(store, { key: formatKey(task.event.involvedObject), events: toQueued([task], count) });
  await Promise.all([
    ...Object.entries(statuses).map(([key, status]) =>
      adopt(store, { key, status: asChange(pipeline, status) }),
    ),
    ...Object.entries(failures).map(([key, failure]) => adopt(store, { key, failure })),
    // The resync reports each standing Event again, which restores those that were delayed, and the renewals.
    ...notices.flatMap(({ item }) =>
      item.delayMs ? [] : adoptEvent({ ...item, mayBeRecorded: true }, 1),
    ),
    ...routine.map(({ item }) =>
      adoptEvent({ ...item, onWrite: true }, Number(occurrences[item.key] ?? 0)),
    ),
    runs.enqueue(keys.map(({ item: { key } }) => ({ key, lane: 'backlog', trigger: 'sync' }))),
    ...timers.map(({ id, dueAt, item: { key, trigger } }) =>
      runs.add([{ key, item: { key, lane: 'live', trigger } }], {
        id,
        delayMs: Math.max(1, dueAt - Date.now()),
      }),
    ),
  ]);
}

async function removeKeys(old: Store): Promise<void> {
  const { redis, prefix } = old;
  const names = [...HASHES];
  for (const kind of (await redis.hget(`${prefix}:meta`, 'kinds'))?.split(' ') ?? []) {
    for (const key of await redis.hkeys(`${prefix}:objects:${kind}`))
      names.push(`waiting:${kind}:${key}`);
    names.push(`objects:${kind}`, `index:${kind}`, `ahead:${kind}`);
  }
  for (const name of QUEUES) {
    const { jobs } = new JobQueue(old, name);
    await jobs.obliterate({ force: true }).finally(() => jobs.close());
    names.push(`${name}:marker`, `${name}:pc`);
  }
  // `meta` goes last, so that a watcher that dies here leaves the job to the next.
  while (names.length > 0)
    await redis.unlink(names.splice(-500).map((name) => `${prefix}:${name}`));
}

/** Gives whether there was anything to take over. */
export async function adoptVersion1(
  place: Place,
  pipeline: Pipeline,
  signal: AbortSignal,
): Promise<boolean> {
  const old = oldStore(place, pipeline);
  if ((await old.redis.exists(`${old.prefix}:meta`, `${old.prefix}:pending`)) === 0) return false;
  await retireWorkers(old, signal);
  await moveWork(old, pipeline);
  await removeKeys(old);
  return true;
}

/** Processes of the old release go on making a few keys for as long as they run. */
export async function sweepVersion1(
  place: Place,
  pipeline: Pipeline,
  signal: AbortSignal,
): Promise<void> {
  const old = oldStore(place, pipeline);
  const traces = QUEUES.map((name) => `${old.prefix}:${name}:meta`);
  const counts = await Promise.all([
    place.redis.exists(membersKey(place, 1)),
    old.redis.exists(traces),
  ]);
  if (counts.every((count) => count === 0)) return;
  do await sleep(SWEEP_EVERY_MS, signal);
  while (!signal.aborted && (await listMembers(place, 1)).length > 0);
  if (signal.aborted) return;
  await removeKeys(old);
  await place.redis.unlink(membersKey(place, 1));
}
