import { readFileSync } from 'node:fs';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadControllers } from '../../apps/cli/src/controllers.ts';
import { allHooks, entryOf } from '../../libs/admission/src/index.ts';
import { controllerPrefix } from '../../libs/queue/src/index.ts';
import { ensureBinary, parseObjects } from '../support/index.ts';
import { CHART } from './site.ts';

async function render(...values) {
  const args = [
    'template',
    'prod',
    CHART,
    '--namespace=ops',
    '--kube-version=1.37.0',
    ...values.flatMap((value) => ['--set', value]),
  ];
  const objects = parseObjects(
    (await execa(await ensureBinary('helm4'), args, { env: { KUBECONFIG: '/nonexistent' } }))
      .stdout,
  );
  return (kind, suffix = '') =>
    objects.find((object) => object.kind === kind && object.metadata.name.endsWith(suffix));
}

test.each([
  ['worker.replica=3', /replica/],
  ['worker.replicas=many', /replicas/],
  ['logLevel=loud', /logLevel/],
  ['redis.external.url=localhost', /url/],
  ['worker.hpa.enabled=true,worker.keda.enabled=true', /turn one off/],
  ['worker.keda.enabled=true,redis.external.url=redis://r', /worker\.keda\.trigger/],
])('%s is refused', async (values, message) => {
  await expect(render(values)).rejects.toMatchObject({ stderr: expect.stringMatching(message) });
});

test("an autoscaler takes over the workers' count", async () => {
  const withHpa = await render('worker.hpa.enabled=true');
  expect(withHpa('HorizontalPodAutoscaler').spec.scaleTargetRef.name).toBe('prod-stocktake-worker');
  expect(withHpa('Deployment', 'worker').spec).not.toHaveProperty('replicas');
  const { triggers } = (await render('worker.keda.enabled=true'))('ScaledObject').spec;
  expect(triggers.map(({ metadata }) => metadata.listName)).toContain(
    `${controllerPrefix('prod-stocktake', 'app')}:runs:wait`,
  );
});

test('the webhook is reached by its Service, with a certificate of either sort', async () => {
  const selfMade = await render();
  expect(selfMade('MutatingWebhookConfiguration').webhooks[0].clientConfig).toEqual({
    service: { name: 'prod-stocktake-webhook', namespace: 'ops', path: '/mutate/app' },
    caBundle: selfMade('Secret', 'webhook').data['ca.crt'],
  });
  const managed = await render('webhook.certManager.enabled=true');
  expect(managed('Certificate').spec).toMatchObject({
    dnsNames: ['prod-stocktake-webhook.ops.svc'],
    issuerRef: { name: managed('Issuer').metadata.name },
  });
  expect(managed('Secret', 'webhook')).toBeUndefined();
  expect((await render('webhook.enabled=false'))('Deployment', 'webhook')).toBeUndefined();
});

test("the chart's hooks are the controllers' own", async () => {
  const { hooks } = parse(readFileSync(`${CHART}/files/hooks.yaml`, 'utf8'));
  expect(new Set(hooks)).toEqual(new Set(allHooks(await loadControllers({})).map(entryOf)));
});

test('an external Redis URL stays out of the pod spec', async () => {
  const find = await render(
    'redis.external.url=rediss://:hunter2@cache:6380',
    'redis.external.caSecret=cache-ca',
  );
  expect(JSON.stringify(find('Deployment', 'worker'))).toMatch(
    /^(?!.*hunter2).*STOCKTAKE_REDIS_CA_FILE/,
  );
  expect(find('Deployment', 'redis')).toBeUndefined();
});

test('monitoring objects select this release', async () => {
  const find = await render(
    'monitoring.serviceMonitor=true,monitoring.alerts=true,monitoring.dashboard=true,monitoring.labels.team=a',
  );
  expect(find('Service', 'metrics').metadata.labels).toMatchObject(
    find('ServiceMonitor').spec.selector.matchLabels,
  );
  expect(find('PrometheusRule').metadata.labels.team).toBe('a');
  expect(find('PrometheusRule').spec.groups[0].rules[0].expr).toContain(
    'job="prod-stocktake-metrics"',
  );
  expect(JSON.parse(find('ConfigMap', 'dashboard').data['stocktake.json']).panels).not.toHaveLength(
    0,
  );
});
