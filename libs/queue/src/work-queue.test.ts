import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startRedis } from '../../../tools/control-plane/index.ts';
import { connectRedis, Consumer, Timers, WorkQueue } from './index.ts';

let server, redis;
let queues = 0;
beforeAll(async () => {
  server = await startRedis();
  redis = connectRedis(server);
});
afterAll(async () => {
  redis.disconnect();
  await server.stop();
});

const items = (...keys) => keys.map((key) => ({ key, trigger: 'test' }));
const open = () => new WorkQueue({ redis, prefix: `{test-${queues++}}`, name: 'runs' });
const eventually = (read) => expect.poll(read, { timeout: 20_000 });

function stopAfterTest(consumer) {
  onTestFinished(() => consumer.drain(5000));
}

function consume(queue, work = () => undefined) {
  const seen = [];
  const handle = async ({ item }) => work(seen.push(item));
  stopAfterTest(new Consumer(queue.address, { concurrency: 1, handle, onError: console.error }));
  return seen;
}

test('live keys go ahead of the backlog, and pull their own key out of it', async () => {
  const queue = open();
  await queue.add(items('a', 'b', 'c'), 'backlog');
  await queue.add(items('live', 'c', 'live'));
  const seen = consume(queue);
  await eventually(() => seen.map(({ key }) => key)).toEqual(['live', 'c', 'a', 'b']);
  expect(seen[0].v).toBe(1);
});

test('adds during a run give exactly one more', async () => {
  const queue = open();
  const seen = consume(queue, (run) => run === 1 && queue.add(items('a', 'a', 'a')));
  await queue.add(items('a'));
  await eventually(() => seen).toHaveLength(2);
  await eventually(() => queue.inspect()).toMatchObject({ live: 0, active: 0 });
  expect(seen).toHaveLength(2);
});

test.each(['live', 'backlog'])('a burst in the %s lane fills every place', async (lane) => {
  const queue = open();
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const consumer = new Consumer(queue.address, {
    concurrency: 3,
    handle: () => released,
    onError: console.error,
  });
  stopAfterTest(consumer);
  await queue.add(items('a', 'b', 'c', 'd'), lane);
  await eventually(() => queue.inspect()).toMatchObject({ active: 3, [lane]: 1 });
  release();
  await eventually(() => queue.inspect()).toMatchObject({ active: 0, [lane]: 0 });
});

test('keys that BullMQ would misread as its own stay text', async () => {
  const queue = open();
  const keys = ['meta', 'wait', 'events', '123', 'a:b', '{x}'];
  await queue.add(items(...keys));
  const seen = consume(queue);
  await eventually(() => seen.map(({ key }) => key)).toEqual(keys);
});

test('the earliest timer of a key wins, and a cancelled one goes', async () => {
  const queue = open();
  const timers = new Timers(queue);
  const HOUR = 3_600_000;
  for (const [trigger, delay] of [
    ['late', HOUR],
    ['soon', 1000],
    ['later', 2 * HOUR],
  ])
    await timers.set({ key: 'a', trigger }, delay);
  await timers.set({ key: 'b', trigger: 'cancelled' }, HOUR);
  await timers.cancel('b');
  stopAfterTest(timers.serve(console.error));
  const seen = consume(queue);
  await eventually(() => seen).toMatchObject([{ key: 'a', trigger: 'soon' }]);
  expect(await timers.count()).toBe(0);
});
