import { expect, test } from 'vitest';
import { conditionOf, eventsOf, eventually, sleep, useStage } from '../support/index.ts';

const stage = useStage({
  controllerManager: true,
  args: ['--controllers=app', '--app-domain=apps.example.com'],
});
const ref =
  (apiVersion, kind) =>
  (name = 'shop') => ({ apiVersion, kind, namespace: stage.namespace, name });
const [deployment, service, ingress] = [
  ref('apps/v1', 'Deployment'),
  ref('v1', 'Service'),
  ref('networking.k8s.io/v1', 'Ingress'),
];
const app = ref('stocktake.dev/v1alpha1', 'App');
const FULL = {
  deployment: { image: 'shop:1', replicas: 2, port: 8080 },
  ingress: { enabled: true },
};

const edit = (spec) => stage.cluster.patch(app(), { spec });
const container = () =>
  expect.poll(
    async () => (await stage.cluster.get(deployment()))?.spec.template.spec.containers[0],
  );
const kubectl = (...args) => stage.cluster.kubectl(['-n', stage.namespace, ...args]);
const children = () =>
  expect.poll(async () => {
    const lists = await Promise.all(
      [deployment, service, ingress].map((kind) =>
        stage.cluster.list(kind(), { namespace: stage.namespace }),
      ),
    );
    return lists.flat().map(({ kind, metadata }) => `${kind}/${metadata.name}`);
  });

function create(spec, name = 'shop') {
  const { apiVersion, kind, namespace } = app();
  return stage.cluster.create({ apiVersion, kind, metadata: { namespace, name }, spec });
}

async function createFull(more) {
  const created = await create({ ...FULL, ...more });
  await children().toEqual(['Deployment/shop', 'Service/shop', 'Ingress/shop']);
  return created;
}

async function rollOut() {
  const { metadata, spec } = await stage.cluster.get(deployment());
  const counts = Object.fromEntries(
    ['replicas', 'updatedReplicas', 'readyReplicas', 'availableReplicas'].map((field) => [
      field,
      spec.replicas,
    ]),
  );
  await stage.cluster.patch(
    deployment(),
    { status: { ...counts, observedGeneration: metadata.generation } },
    { subresource: 'status' },
  );
}

test('an image becomes a running service, which kubectl can wait for and list', async () => {
  await createFull();
  await expect
    .poll(() => conditionOf(stage.cluster, app(), 'Reconciling'))
    .toMatchObject({ status: 'True' });
  await rollOut();
  await kubectl('wait', 'app/shop', '--for=condition=Ready', '--timeout=30s');
  expect((await kubectl('get', 'apps')).stdout).toMatch(
    /shop +True +Available +2 +shop:1 +http:\/\/shop\.apps\.example\.com/,
  );
  const { clusterIP } = (await stage.cluster.get(service())).spec;
  expect((await stage.cluster.get(app())).status).toMatchObject({
    observedGeneration: 1,
    service: { clusterIP, port: 8080 },
    deployment: { readyReplicas: 2 },
  });
});

test('every field is applied when it changes, and goes when it is removed', async () => {
  await createFull();
  const part = {
    image: 'shop:2',
    port: 9090,
    env: [{ name: 'MODE', value: 'fast' }],
    resources: { requests: { cpu: '0.5' } },
    probes: { readiness: { httpGet: { path: '/up' } } },
  };
  await edit({
    deployment: part,
    service: { port: 80, type: 'NodePort' },
    ingress: { host: 'shop.test', path: '/s', className: 'edge', tlsSecretName: 'tls' },
  });
  await container().toMatchObject({
    image: 'shop:2',
    ports: [{ containerPort: 9090 }],
    env: part.env,
    resources: { requests: { cpu: '500m' } },
    readinessProbe: { httpGet: { port: 9090 } },
  });
  await eventually(stage.cluster, service()).toMatchObject({
    spec: { type: 'NodePort', ports: [{ port: 80 }] },
  });
  await eventually(stage.cluster, ingress()).toMatchObject({
    spec: {
      ingressClassName: 'edge',
      tls: [{ secretName: 'tls' }],
      rules: [{ host: 'shop.test' }],
    },
  });
  await eventually(stage.cluster, app()).toMatchObject({ status: { url: 'https://shop.test/s' } });

  await edit({ deployment: { env: null, probes: null }, service: { type: 'ClusterIP' } });
  await container().not.toHaveProperty('env');
  await container().not.toHaveProperty('readinessProbe');
  await eventually(stage.cluster, service()).toMatchObject({ spec: { type: 'ClusterIP' } });
});

test('an edited or deleted child is restored', async () => {
  await createFull();
  await kubectl('set', 'image', 'deployment/shop', 'app=other:1');
  await container().toMatchObject({ image: 'shop:1' });
  await stage.cluster.patch(service(), [{ op: 'replace', path: '/spec/ports/0/port', value: 1 }], {
    type: 'json',
  });
  await eventually(stage.cluster, service()).toMatchObject({ spec: { ports: [{ port: 8080 }] } });
  await stage.cluster.patch(service(), { spec: { selector: { extra: 'label' } } });
  await expect
    .poll(async () => (await stage.cluster.get(service())).spec.selector)
    .toEqual({ 'stocktake.dev/app': 'shop' });
  await Promise.all([deployment, service, ingress].map((child) => stage.cluster.delete(child())));
  await children().toHaveLength(3);
});

test('a renamed or disabled child is removed', async () => {
  await createFull();
  await edit({ deployment: { name: 'pods' }, service: { name: 'front' } });
  await children().toEqual(['Deployment/pods', 'Service/front', 'Ingress/shop']);
  await edit({ service: { enabled: false }, ingress: { enabled: false } });
  await children().toEqual(['Deployment/pods']);
});

test("two Apps never select each other's pods", async () => {
  const names = ['one', 'two'].map((end) => `${'a'.repeat(70)}-${end}`);
  for (const name of names)
    await create({ deployment: { image: 'shop:1' }, service: { name: name.slice(-3) } }, name);
  await children().toHaveLength(4);
  const [one, two] = await stage.cluster.list(service(), { namespace: stage.namespace });
  expect(one.spec.selector).not.toEqual(two.spec.selector);
});

test('a foreign object blocks its name, is never touched, and the App recovers when it goes', async () => {
  const { apiVersion, kind, ...metadata } = service();
  const theirs = await stage.cluster.create({
    apiVersion,
    kind,
    metadata,
    spec: { ports: [{ port: 1 }] },
  });
  const created = await create(FULL);
  await expect
    .poll(() => conditionOf(stage.cluster, app(), 'Stalled'))
    .toMatchObject({ status: 'True', reason: 'ErrResourceExists' });
  await expect.poll(() => eventsOf(stage.cluster, created, 'ErrResourceExists')).toHaveLength(1);
  await edit({ service: { enabled: false }, ingress: { enabled: false } });
  await stage.settle();
  await edit({ service: { enabled: true } });
  await stage.settle();
  expect(await stage.cluster.get(theirs)).toEqual(theirs);
  await stage.cluster.delete(theirs);
  await eventually(stage.cluster, service()).toMatchObject({ spec: { ports: [{ port: 8080 }] } });
  await expect
    .poll(() => conditionOf(stage.cluster, app(), 'Stalled'))
    .toMatchObject({ status: 'False' });
});

test("without replicas an autoscaler owns the count, until the App's own scale is set", async () => {
  await createFull({ deployment: { image: 'shop:1' } });
  await kubectl('scale', 'deployment/shop', '--replicas=7');
  await edit({ deployment: { image: 'shop:2' } });
  await container().toMatchObject({ image: 'shop:2' });
  expect((await stage.cluster.get(deployment())).spec.replicas).toBe(7);
  await kubectl('scale', 'app/shop', '--replicas=3');
  await eventually(stage.cluster, deployment()).toMatchObject({ spec: { replicas: 3 } });
});

test('the children go when the licence ends, and return when it is extended', async () => {
  await createFull();
  await edit({ expiresAt: new Date(Date.now() + 3000).toISOString() });
  await children().toEqual([]);
  await expect.poll(() => conditionOf(stage.cluster, app())).toMatchObject({ reason: 'Expired' });
  await edit({ expiresAt: '2999-01-01T00:00:00Z' });
  await children().toHaveLength(3);
});

test('suspend pauses reconciling', async () => {
  await createFull();
  await edit({ suspend: true, deployment: { image: 'shop:2' } });
  await expect.poll(() => conditionOf(stage.cluster, app())).toMatchObject({ reason: 'Suspended' });
  await container().toMatchObject({ image: 'shop:1' });
  await edit({ suspend: false });
  await container().toMatchObject({ image: 'shop:2' });
});

test('the CRD itself refuses an Ingress without a Service', async () => {
  await expect(create({ ...FULL, service: { enabled: false } })).rejects.toThrow(
    /an Ingress needs a Service/,
  );
  await createFull();
  await expect(edit({ service: { enabled: false } })).rejects.toThrow(/an Ingress needs a Service/);
});

test('settled Apps cause no write for a minute, nor after a restart', async () => {
  await createFull();
  await rollOut();
  await stage.settle();
  const before = await stage.cluster.writeCounts();
  await sleep(60_000);
  await stage.stopAll();
  await stage.redis.restart();
  await stage.startAll();
  await expect.poll(() => stage.total('controller_runtime_reconcile_total')).toBeGreaterThan(0);
  await stage.settle();
  expect(await stage.cluster.writeCounts()).toEqual(before);
});
