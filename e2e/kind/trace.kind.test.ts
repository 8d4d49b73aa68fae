import { afterAll, beforeAll, expect, test } from 'vitest';
import { JAEGER_IMAGE } from '../../tools/kind/one-cluster.ts';
import { appIn } from '../install/site.ts';
import { eventually } from '../support/index.ts';
import { proxyPath, startServer } from '../support/pods.ts';
import { useRelease } from './release.ts';

const [QUERY_PORT, OTLP_PORT] = [16686, 4318];

const JAEGER = { namespace: `tracing-${process.pid}`, name: 'jaeger' };
const COLLECTOR = `http://${JAEGER.name}.${JAEGER.namespace}:${OTLP_PORT}`;
const release = useRelease({ values: [`tracing.endpoint=${COLLECTOR}`] });

beforeAll(async () => {
  await release.api.createNamespace(JAEGER.namespace);
  await startServer(release.api, JAEGER, {
    image: JAEGER_IMAGE,
    command: ['/jaeger', `--collector.otlp.http.host-port=:${OTLP_PORT}`],
    env: [{ name: 'OTEL_TRACES_SAMPLER', value: 'always_off' }],
    ports: [QUERY_PORT, OTLP_PORT],
  });
});
afterAll(() => release.api.delete({ apiVersion: 'v1', kind: 'Namespace', name: JAEGER.namespace }));

/** Each trace that an App's change began, as its steps with the pod that made each. */
async function tracesOfChanges() {
  const query = new URLSearchParams({
    service: 'stocktake-reconciler-worker',
    tags: JSON.stringify({ 'stocktake.trigger': 'App modified' }),
  });
  const path = `${proxyPath(JAEGER.namespace, JAEGER.name, QUERY_PORT)}/api/traces?${query}`;
  const { data } = await release.api.request('GET', path);
  return data.map(({ spans, processes }) =>
    spans.map(({ processID, operationName }) => {
      const pod = processes[processID].tags.find(({ key }) => key === 'host.name').value;
      return `${pod}: ${operationName}`;
    }),
  );
}

test("one change is one trace across the three roles' pods", async () => {
  const { api, site, namespace } = release;
  const app = await api.create(appIn(namespace, 'demo'));
  await eventually(api, app).toMatchObject({ status: { observedGeneration: 1 } });
  await api.patch(app, { spec: { deployment: { image: 'nginx:2' } } });

  const podOf = async (role) => (await site.pods(role))[0].metadata.name;
  const steps = [
    `${await podOf('watcher')}: watch event`,
    `${await podOf('worker')}: reconcile`,
    `${await podOf('worker')}: PATCH deployments.apps`,
    `${await podOf('status-writer')}: status write`,
  ];
  await expect.poll(tracesOfChanges).toEqual([expect.arrayContaining(steps)]);
});
