import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startProxy } from '../faults/proxy.ts';
import {
  deployment,
  eventsOf,
  eventually,
  feedOf,
  installTenantCrds,
  INVENTORY,
  manifestOf,
  repoPath,
  ROLES,
  startJaeger,
  subscription,
  TENANTS,
  useStage,
} from '../support/index.ts';

const stage = useStage({ roles: [] });
let jaeger, proxy;

beforeAll(async () => {
  [jaeger, proxy] = await Promise.all([startJaeger(), startProxy(stage.cluster)]);
  const cluster = { kubeconfig: await stage.cluster.writeKubeconfig({ server: proxy.url }) };
  await installTenantCrds(stage.cluster);
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: jaeger.otlpEndpoint, OTEL_BSP_SCHEDULE_DELAY: '200' };
  await Promise.all(
    ROLES.map((role) =>
      stage.start(role, {
        cluster,
        env,
        args: [...TENANTS, '--controllers=feed-inventory,foo', '--log-level=debug'],
      }),
    ),
  );
});
afterAll(() => Promise.all([jaeger?.stop(), proxy?.close()]));

const tagsOf = (span) => Object.fromEntries(span.tags.map(({ key, value }) => [key, value]));
const stepsOf = ({ spans, processes }) =>
  spans.map((span) => `${processes[span.processID].serviceName}: ${span.operationName}`);
const tenant = (spec) => ({
  apiVersion: 'test.stocktake.dev/v1',
  kind: 'Tenant',
  metadata: { namespace: stage.namespace, name: 'acme' },
  spec,
});

async function tracesOf(tags) {
  const query = new URLSearchParams({
    service: 'stocktake-reconciler-worker',
    limit: '500',
    tags: JSON.stringify({ 'stocktake.namespace': stage.namespace, ...tags }),
  });
  return (await (await fetch(`${jaeger.queryUrl}/api/traces?${query}`)).json()).data ?? [];
}

async function linksOf(tags) {
  const spans = (await tracesOf(tags))
    .flatMap((trace) => trace.spans)
    .filter((span) => span.operationName === 'reconcile');
  return spans.flatMap((span) =>
    span.references.filter(({ refType }) => refType === 'FOLLOWS_FROM'),
  );
}

test('one change to a Manifest is one trace through all three services', async () => {
  const web = (replicas) => deployment(stage.namespace, 'web', replicas);
  await stage.cluster.apply(manifestOf(web(6)));
  await stage.cluster.create(subscription(stage.namespace, 'web', [feedOf(web())]));
  await stage.settle();
  await stage.cluster.apply(manifestOf(web(9)));
  const trigger = { 'stocktake.trigger': 'Manifest modified' };
  await expect
    .poll(async () => (await tracesOf(trigger)).map((trace) => stepsOf(trace).sort()))
    .toEqual([
      [
        'stocktake-reconciler-worker: PATCH feedinventories.apps.clusternet.io',
        'stocktake-reconciler-worker: parse Deployment',
        'stocktake-reconciler-worker: queue wait',
        'stocktake-reconciler-worker: reconcile',
        'stocktake-status-writer: PATCH events',
        'stocktake-status-writer: event write',
        'stocktake-watcher: watch event',
      ],
    ]);
  const [{ spans, traceID }] = await tracesOf(trigger);
  expect(proxy.traceparents).toContainEqual(expect.stringContaining(traceID));
  expect(tagsOf(spans.find((span) => span.operationName === 'reconcile'))).toMatchObject({
    'stocktake.controller': 'feed-inventory',
    'stocktake.kind': 'Subscription',
    'stocktake.name': 'web',
    'stocktake.outcome': 'success',
  });
  expect(stage.running('worker')[0].logs).toContainEqual(
    expect.objectContaining({ msg: 'reconciled', trace_id: traceID }),
  );
});

test('a status write is in the trace of its change', async () => {
  await stage.cluster.create({
    apiVersion: 'example.com/v1alpha1',
    kind: 'Foo',
    metadata: { namespace: stage.namespace, name: 'demo' },
    spec: { deploymentName: 'web' },
  });
  await expect
    .poll(async () => (await tracesOf({ 'stocktake.trigger': 'Foo added' })).flatMap(stepsOf))
    .toEqual(
      expect.arrayContaining([
        'stocktake-watcher: watch event',
        'stocktake-status-writer: status write',
        'stocktake-status-writer: PATCH foos.example.com/status',
      ]),
    );
});

test('merged changes become links', async () => {
  await stage.cluster.apply(tenant({ act: 'slow', revision: 1 }));
  await expect.poll(() => stage.running('worker')[0].logs.map(({ msg }) => msg)).toContain('began');
  for (const revision of [2, 3, 4]) await stage.cluster.apply(tenant({ act: 'slow', revision }));
  await expect
    .poll(async () => (await linksOf({ 'stocktake.outcome': 'success' })).length)
    .toBeGreaterThanOrEqual(2);
});

test('a retry links to the attempt before', async () => {
  await stage.cluster.apply(tenant({ act: 'throw' }));
  await expect
    .poll(async () => (await linksOf({ 'stocktake.trigger': 'retry' })).length)
    .toBeGreaterThanOrEqual(3);
  await stage.cluster.delete(tenant());
});

test('a secret inside a Manifest reaches neither Redis, a log nor a span', async () => {
  const SECRET = 'correct-horse-battery';
  const metadata = {
    namespace: stage.namespace,
    name: 'db',
    annotations: { 'kubectl.kubernetes.io/last-applied-configuration': `{"password":"${SECRET}"}` },
  };
  const leaky = { ...deployment(stage.namespace, 'db', 1), metadata };
  Object.assign(leaky.spec.template.spec.containers[0], {
    env: [{ name: 'DB', value: SECRET }],
    args: [SECRET],
  });
  const templates = [
    {
      apiVersion: 'v1',
      kind: 'Secret',
      metadata,
      stringData: { password: SECRET },
      data: { password: btoa(SECRET) },
    },
    {
      apiVersion: 'example.org/v1',
      kind: 'Database',
      metadata,
      spec: { adminPassword: SECRET, url: `postgres://u:${SECRET}@db` },
    },
    leaky,
  ];
  for (const template of templates) await stage.cluster.apply(manifestOf(template));
  const created = await stage.cluster.create(
    subscription(stage.namespace, 'db', templates.map(feedOf)),
  );
  await expect.poll(() => eventsOf(stage.cluster, created)).toHaveLength(1);
  await expect
    .poll(async () => (await tracesOf({})).flatMap(stepsOf))
    .toContain('stocktake-status-writer: event write');

  await stage.redis.command('config', 'set', 'rdbcompression', 'no');
  await stage.redis.command('save');
  const [, folder] = (await stage.redis.command('config', 'get', 'dir')).split('\n');
  const places = [
    readFileSync(`${folder}/dump.rdb`, 'latin1'),
    JSON.stringify(stage.processes.map(({ logs }) => logs)),
    JSON.stringify(await tracesOf({})),
  ];
  for (const place of places) {
    expect(place).toContain(stage.namespace);
    expect([place.includes(SECRET), place.includes(btoa(SECRET))]).toEqual([false, false]);
  }
});

test("metrics have controller-runtime's names, all that the chart charts, and no object's name", async () => {
  const samples = (await Promise.all(stage.running().map((role) => role.metrics()))).flat();
  const names = new Set(samples.map(({ name }) => name));
  const charted = ['alerts.yaml', 'dashboard.json'].flatMap((file) =>
    readFileSync(repoPath('charts/stocktake/files', file), 'utf8').match(/\b[a-z]+_[a-z_]+(?=\{)/g),
  );
  const standard = [
    'adds_total',
    'queue_duration_seconds_sum',
    'work_duration_seconds_sum',
    'unfinished_work_seconds',
    'retries_total',
  ].map((name) => `workqueue_${name}`);
  expect([...charted, ...standard].filter((name) => !names.has(name))).toEqual([]);
  expect(JSON.stringify(samples.map(({ labels }) => labels))).not.toMatch(/test-|acme|demo/);
});

test('work goes on while the collector is down', async () => {
  await jaeger.stop();
  const { metadata } = await stage.cluster.create(subscription(stage.namespace, 'empty', []));
  await eventually(stage.cluster, { ...INVENTORY, metadata }).toBeDefined();
  expect((await stage.stopAll()).map(({ code }) => code)).toEqual([0, 0, 0]);
});
