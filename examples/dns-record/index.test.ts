import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { findCondition } from 'stocktake';
import { startTestCluster } from 'stocktake/testing';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { DnsRecord } from './index.ts';

const records = new Map();
const arrivals = [];
let [made, overLimit] = [0, 0];
/** Answers in the service's place, if it returns true. */
let intercept = () => false;

const service = createServer(async (request, response) => {
  const now = Date.now();
  arrivals.push(now);
  if (arrivals.filter((at) => at > now - 1000).length > 10) overLimit++;
  const [body, id] = [await text(request), request.url.split('/')[2]];
  if (intercept(request, response)) return;
  if (request.method === 'POST') return response.end(JSON.stringify({ id: `r${++made}` }));
  if (request.method === 'PUT') records.set(id, JSON.parse(body));
  else records.delete(id);
  response.end();
});

let cluster;
beforeAll(async () => {
  await once(service.listen(0, '127.0.0.1'), 'listening');
  cluster = await startTestCluster({
    module: `${import.meta.dirname}/index.ts`,
    env: { DNS_SERVICE: `http://127.0.0.1:${service.address().port}` },
    args: ['--lock-duration=2'],
    workers: 3,
  });
});
afterAll(async () => {
  await cluster?.stop();
  service.closeAllConnections();
  service.close();
});

const create = (name) =>
  cluster.client(DnsRecord).create({ metadata: { name }, spec: { host: name, address: '::1' } });
const ready = (name) =>
  expect.poll(async () => findCondition(await cluster.client(DnsRecord).get({ name }), 'Ready'));

test('a worker that is killed after reporting the id makes no second record', async () => {
  const isHeld = new Promise((resolve) => {
    intercept = ({ method }) => method === 'PUT' && (resolve(), true);
  });
  await create('once');
  await isHeld;
  expect((await cluster.client(DnsRecord).get({ name: 'once' })).status).toEqual({ id: 'r1' });
  intercept = () => false;
  await cluster.crashWorkers();
  await ready('once').toMatchObject({ status: 'True' });
  expect([made, [...records.keys()]]).toEqual([1, ['r1']]);
});

test("three workers keep to the service's rate", async () => {
  const names = Array.from({ length: 14 }, (_, at) => `host-${at}`);
  await Promise.all(names.map(create));
  for (const name of names) await ready(name).toMatchObject({ status: 'True' });
  expect([made, records.size, overLimit]).toEqual([15, 15, 0]);
});

test('a Retry-After holds every worker back, and the object says why', async () => {
  await cluster.settle();
  const before = arrivals.length;
  intercept = (_request, response) => {
    intercept = () => false;
    return response.writeHead(429, { 'retry-after': '3' }).end('slow down');
  };
  await create('first');
  await ready('first').toMatchObject({ status: 'False', message: 'POST /records: 429 slow down' });
  await create('second');
  await ready('first').toMatchObject({ status: 'True' });
  await ready('second').toMatchObject({ status: 'True' });
  expect(arrivals[before + 1] - arrivals[before]).toBeGreaterThanOrEqual(3000);
});

test('a delete removes the record', async () => {
  await cluster.client(DnsRecord).delete({ name: 'once' });
  await expect.poll(() => cluster.client(DnsRecord).get({ name: 'once' })).toBeUndefined();
  expect(records.has('r1')).toBe(false);
  expect(await cluster.forbidden()).toEqual([]);
});
