import { expect, onTestFinished, test } from 'vitest';
import { ConfigMap, defineController } from '@stocktake/declarations';
import { Pipeline } from '@stocktake/pipeline';
import { silentLog } from '@stocktake/planner';
import { connectRedis, Consumer } from '@stocktake/queue';
import { startRedis } from '../../../tools/control-plane/index.ts';
import { EventWrites } from './event-writes.ts';

test('an Event that waits for the workers is left to its next holder when its lock is lost', async () => {
  const server = await startRedis();
  const redis = connectRedis(server);
  const controller = defineController({ name: 'test', for: ConfigMap, reconcile() {} });
  const pipeline = new Pipeline({ redis, instance: 'test' }, controller);
  await pipeline.runs.add([{ key: 'shop/waiting', trigger: 'test' }]);
  const object = ConfigMap.build({ metadata: { namespace: 'shop', name: 'it' } });
  await pipeline.events.add(object, [{ reason: 'Synced', message: 'Done', onWrite: true }], {});

  const stopping = new AbortController();
  const writes = new EventWrites(pipeline, undefined, silentLog, stopping.signal);
  const [taken, givenUp] = [[], []];
  const consumer = new Consumer(pipeline.events.routine.address, {
    concurrency: 1,
    lockMs: 1000,
    onError: () => undefined,
    handle: (delivery) => {
      taken.push(delivery);
      return writes.routine(delivery).catch((error) => givenUp.push(error.message));
    },
  });
  onTestFinished(async () => {
    stopping.abort();
    await consumer.drain(5000);
    redis.disconnect();
    await server.stop();
  });
  await expect.poll(() => taken, { timeout: 20_000 }).toHaveLength(1);
  await redis.del(`${pipeline.prefix}:events:${taken[0].id}:lock`);
  await expect.poll(() => givenUp, { timeout: 20_000 }).toContain('the run lost its lock');
  expect(await pipeline.events.occurrences(taken[0].item.key)).toBe(1);
});
