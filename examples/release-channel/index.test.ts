import { once } from 'node:events';
import { createServer } from 'node:http';
import { Pod } from 'stocktake';
import { runHook, startTestCluster } from 'stocktake/testing';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CHANNEL, Channel, podImages } from './index.ts';

let latest = 'shop:1';
const listeners = new Set();
const releaseServer = createServer((request, response) => {
  if (request.url !== '/announcements') return response.end(latest);
  listeners.add(response.on('close', () => listeners.delete(response)));
  response.flushHeaders();
});

let cluster;
beforeAll(async () => {
  await once(releaseServer.listen(0, '127.0.0.1'), 'listening');
  const env = { RELEASE_SERVER: `http://127.0.0.1:${releaseServer.address().port}` };
  cluster = await startTestCluster({
    module: `${import.meta.dirname}/index.ts`,
    env,
    controllerManager: true,
  });
  await cluster.client(Channel).create({ metadata: { name: 'stable' }, spec: { product: 'shop' } });
});
afterAll(async () => {
  await cluster?.stop();
  releaseServer.close();
});

const image = () =>
  expect.poll(async () => (await cluster.client(Channel).get({ name: 'stable' })).status?.image);
const pod = (name, labels) =>
  Pod.build({
    metadata: { name, labels },
    spec: { containers: [{ name: 'web', image: 'own:1' }] },
  });

test('an announcement wakes the Channel, and so does one that was missed', async () => {
  await image().toBe('shop:1');
  await cluster.settle();
  latest = 'shop:2';
  for (const listener of listeners) listener.write('shop\n');
  await image().toBe('shop:2');
  expect(await cluster.metric('release_announcements_total')).toBe(1);

  latest = 'shop:3';
  for (const listener of listeners) listener.destroy();
  await image().toBe('shop:3');
});

test('a labelled Pod gets the image, and holds its Channel in place', async () => {
  const imageOf = async (one) => (await cluster.client(Pod).create(one)).spec.containers[0].image;
  expect(await imageOf(pod('plain'))).toBe('own:1');
  expect(await imageOf(pod('web', { [CHANNEL]: 'stable' }))).toBe(latest);
  await expect(cluster.client(Channel).delete({ name: 'stable' })).rejects.toThrow(
    'admin must delete the Pod web first',
  );
});

test('warns of a Channel that is not there', async () => {
  expect(await runHook(podImages, pod('web', { [CHANNEL]: 'typo' }))).toMatchObject({
    allowed: true,
    warnings: [expect.stringContaining('"typo" has no image')],
  });
});

test('writes nothing at rest, and was never refused', async () => {
  expect(await cluster.writesAtRest()).toEqual([]);
  expect(listeners.size).toBe(1);
  expect(await cluster.forbidden()).toEqual([]);
});
