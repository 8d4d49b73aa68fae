import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startRedis } from '../../../tools/control-plane/index.ts';
import { claimCallOf, connectRedis, Consumer, defineKeyScript, QueueStore } from './index.ts';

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

const scriptOf = (body) =>
  defineKeyScript(`local queue = require('work-queue')
    return queue.answerEach(function(call) ${body} end)`);
const claim = scriptOf(`return queue.claim('runs', call)`);
const release = scriptOf(
  `if queue.isHolder('runs', call) then queue.release('runs', call.key) end
  queue.schedule('runs', call.key)`,
);

const live = (...keys) => keys.map((key) => ({ key, lane: 'live', trigger: 'test' }));
const backlog = (...keys) => live(...keys).map((item) => ({ ...item, lane: 'backlog' }));
const open = () => new QueueStore(redis, `{test-${queues++}}`).queue('runs');
const eventually = (read) => expect.poll(read, { timeout: 20_000 });
const keysOf = (seen) => seen.map(({ key }) => key);
const numbered = (count) => Array.from({ length: count }, (_, at) => `key-${at}`);

function consume(queue, work?, options?) {
  const seen = [];
  async function handle(delivery) {
    const call = claimCallOf(delivery);
    const item = await claim(queue.store, call);
    if (!item) return;
    seen.push(item);
    await work?.(item, delivery);
    await delivery.gather();
    await release(queue.store, call);
  }
  const consumer = new Consumer(queue, { concurrency: 1, handle, onError() {}, ...options });
  onTestFinished(() => consumer.drain(0));
  return seen;
}

const never = () => new Promise(() => undefined);
const idle = (queue) => eventually(() => redis.keys(`${queue.store.prefix}:key*`)).toEqual([]);

test('a consumer with nothing in hand stops waiting when Redis goes during its drain', async () => {
  const own = await startRedis();
  const client = connectRedis(own).on('error', () => undefined);
  onTestFinished(() => client.disconnect());
  const queue = new QueueStore(client, '{gone}').queue('runs');
  await queue.enqueue(live('a'));
  await own.command('client', 'pause', '60000', 'write');
  const consumer = new Consumer(queue, { concurrency: 1, handle: never, onError() {} });
  await eventually(() => own.command('client', 'list')).toMatch(/flags=b .*cmd=eval/);
  const drained = consumer.drain(3_600_000);
  await own.stop();
  await expect(drained).resolves.toBeUndefined();
});

test('live keys go ahead of the backlog, and pull their own key out of it', async () => {
  const queue = open();
  await queue.enqueue(backlog('a', 'b', 'c'));
  await queue.enqueue(live('live', 'c', 'live'));
  expect(await queue.depth()).toEqual({ live: 2, backlog: 2 });
  const seen = consume(queue);
  await idle(queue);
  expect(keysOf(seen)).toEqual(['live', 'c', 'a', 'b']);
});

test('keys that are due together share a job, and a key that waits gets no second', async () => {
  const queue = open();
  for (let round = 0; round < 3; round++) await queue.enqueue(live(...numbered(20)));
  const jobs = await queue.jobs.getJobs(['wait'], 0, -1, true);
  expect(jobs.map(({ data }) => [data.v, data.tasks.length])).toEqual([
    [2, 8],
    [2, 8],
    [2, 4],
  ]);
});

test('adds while a key is held give exactly one more, with what each said', async () => {
  const queue = open();
  const more = ['x', 'y', 'z'].map((word) => ({
    ...live('a')[0],
    causes: [word],
    traceparent: word,
  }));
  const seen = consume(queue, () => seen.length === 1 && queue.enqueue(more), { concurrency: 4 });
  await queue.enqueue(live('a'));
  await idle(queue);
  expect(seen).toMatchObject([
    {},
    { causes: ['x', 'y', 'z'], traceparent: 'x', links: ['y', 'z'] },
  ]);
});

test.each([live, backlog])('a burst fills every place, and no more', async (lane) => {
  const queue = open();
  consume(queue, never, { concurrency: 3 });
  await queue.enqueue(lane('a', 'b', 'c', 'd'));
  await eventually(() => queue.inspect()).toMatchObject({ active: 3, [lane.name]: 1 });
});

test('a slow key holds up no other of its job', async () => {
  const queue = open();
  await queue.enqueue(live(...numbered(30)));
  const seen = consume(queue, ({ key }) => key === 'key-0' && never(), { concurrency: 2 });
  await eventually(() => queue.inspect()).toMatchObject({ active: 1, live: 0 });
  await queue.enqueue(live('key-1'));
  await eventually(() => seen).toHaveLength(31);
});

test('keys that find no place go back, for another consumer', async () => {
  const queue = open();
  await queue.enqueue(live('slow', 'a', 'b'));
  const stuck = consume(queue, never);
  await eventually(() => stuck).toHaveLength(1);
  const seen = consume(queue);
  await eventually(() => keysOf(seen)).toEqual(['a', 'b']);
});

test('a task that throws is tried again, though its key is still held', async () => {
  const queue = open();
  await queue.enqueue(live('a'));
  const seen = consume(queue, () => seen.length < 3 && Promise.reject(new Error('not yet')));
  await idle(queue);
  expect(seen.map(({ trigger }) => trigger)).toEqual(['test', 'redelivered', 'redelivered']);
});

test('a job that loses its lock is cancelled, and its key is taken over', async () => {
  const queue = open();
  await queue.enqueue(live('a'));
  const deliveries = [];
  consume(queue, (_item, delivery) => deliveries.push(delivery) === 1 && never(), {
    concurrency: 2,
    lockMs: 1000,
  });
  await eventually(() => deliveries).toHaveLength(1);
  await redis.del(queue.jobs.toKey(`${deliveries[0].jobId}:lock`));
  await idle(queue);
  expect(deliveries.map(({ signal }) => signal.reason?.message)).toEqual([
    'the job lost its lock',
    undefined,
  ]);
});

test('a job that ends while locks are renewed is not told that it lost its own', async () => {
  const queue = open();
  const signals = [];
  // A lock is renewed four times in its life, so some of these jobs end during a renewal.
  consume(queue, (_item, { signal }) => void signals.push(signal), {
    concurrency: 8,
    lockMs: 4000,
  });
  for (const until = Date.now() + 3200; Date.now() < until;)
    await queue.enqueue(live(`key-${signals.length}`));
  await idle(queue);
  expect(signals.filter(({ aborted }) => aborted)).toHaveLength(0);
});

test('a key whose job has gone is not stuck', async () => {
  const queue = open();
  await queue.enqueue(live('a'));
  await queue.jobs.drain();
  await queue.enqueue(live('a'));
  const seen = consume(queue);
  await eventually(() => keysOf(seen)).toEqual(['a']);
});

test('keys that BullMQ or Lua could misread stay text', async () => {
  const queue = open();
  const keys = ['meta', 'wait', 'events', '123', 'a:b', '{x}', 'a "b"\n%s', 'ü😀'];
  await queue.enqueue(live(...keys, 'half \ud83d'));
  const seen = consume(queue);
  await eventually(() => keysOf(seen)).toEqual([...keys, 'half \ufffd']);
});

// The consumer sets a flag of BullMQ's for this. If an upgrade moves it, every backoff takes a second.
test('the wait for a timer is not rounded up to whole seconds', async () => {
  const queue = open();
  const monitor = await redis.monitor();
  onTestFinished(() => monitor.disconnect());
  const waits = [];
  monitor.on('monitor', (_time, [command, key, seconds]) => {
    if (command === 'bzpopmin' && key.startsWith(queue.store.prefix)) waits.push(Number(seconds));
  });
  const seen = consume(queue);
  await queue.add([{ key: 'a', item: live('a')[0] }], { delayMs: 1500 });
  await eventually(() => keysOf(seen)).toEqual(['a']);
  expect(waits.filter((seconds) => !Number.isInteger(seconds))).not.toEqual([]);
});
