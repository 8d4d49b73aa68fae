import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Agent, request } from 'undici';
import { describe, expect, test } from 'vitest';
import { selfSignedCertificate } from '../../apps/webhook/src/self-signed.ts';
import { freePort, useStage } from '../support/index.ts';

const stage = useStage({ roles: [] });
const ours = (kind, spec) => ({
  apiVersion: 'stocktake.dev/v1alpha1',
  kind,
  metadata: { namespace: stage.namespace, name: 'shop' },
  spec,
});
const configurations = () =>
  stage.cluster.list({
    apiVersion: 'admissionregistration.k8s.io/v1',
    kind: 'ValidatingWebhookConfiguration',
  });

test('in local mode it registers itself, defaults and validates, and unregisters', async () => {
  const webhook = await stage.start('webhook', {
    args: ['--local', '--webhook-address=127.0.0.1:0'],
  });
  const broken = ours('WorkloadParser', {
    target: { group: 'example.org', kind: 'Widget' },
    podTemplate: 'spec.(',
  });
  const tryParser = () =>
    stage.cluster.request('POST', '/apis/stocktake.dev/v1alpha1/workloadparsers?dryRun=All', {
      ...broken,
      metadata: { name: 'w' },
    });
  await expect.poll(() => tryParser().catch(String)).toMatch(/denied.*spec\.podTemplate.*line 1/);

  const created = await stage.cluster.create(ours('App', { deployment: { image: 'shop:1' } }));
  expect(created.spec).toMatchObject({
    deployment: { name: 'shop' },
    service: { enabled: true, name: 'shop' },
    ingress: { enabled: false },
  });
  const again = await stage.cluster.request('PUT', await stage.cluster.pathOf(created), created);
  expect(again.metadata.resourceVersion).toBe(created.metadata.resourceVersion);

  expect((await webhook.stop()).code).toBe(0);
  expect(await configurations()).toEqual([]);
});

describe('with a certificate folder', () => {
  async function serve() {
    const folder = join(stage.cluster.dir, stage.namespace);
    mkdirSync(folder);
    const issue = async () => {
      const { cert, key } = await selfSignedCertificate('127.0.0.1');
      writeFileSync(join(folder, 'tls.key'), key);
      writeFileSync(join(folder, 'tls.crt'), cert);
      return cert;
    };
    const first = await issue();
    const address = `127.0.0.1:${await freePort()}`;
    await stage.start('webhook', {
      cluster: undefined,
      redis: undefined,
      args: ['--cert-dir', folder, '--webhook-address', address],
    });
    async function post(body, { ca = first, path = '/validate/app' } = {}) {
      const dispatcher = new Agent({ connect: { ca } });
      const answer = await request(`https://${address}${path}`, {
        method: 'POST',
        dispatcher,
        headers: { 'content-type': 'application/json' },
        body,
      });
      return { code: answer.statusCode, text: await answer.body.text() };
    }
    return { issue, post };
  }
  const review = (operation, object) =>
    JSON.stringify({
      apiVersion: 'admission.k8s.io/v1',
      kind: 'AdmissionReview',
      request: {
        uid: 'u1',
        operation,
        object,
        oldObject: operation === 'UPDATE' ? ours('App', {}) : null,
      },
    });

  test.each(['CREATE', 'UPDATE'])(
    'refuses an Ingress without a Service on %s',
    async (operation) => {
      const { post } = await serve();
      const { text } = await post(
        review(operation, ours('App', { service: { enabled: false }, ingress: { enabled: true } })),
      );
      expect(JSON.parse(text).response).toMatchObject({
        uid: 'u1',
        allowed: false,
        status: { message: expect.stringContaining('an Ingress needs a Service') },
      });
    },
  );

  test('answers a malformed, oversized or misdirected request with a 4xx', async () => {
    const { post } = await serve();
    const answers = [
      await post('{'),
      await post('{}'),
      await post(' '.repeat(8 << 20)),
      await post('{}', { path: '/validate/nothing' }),
    ];
    expect(answers.map(({ code }) => code)).toEqual([400, 400, 413, 404]);
  });

  test('serves a renewed certificate without a restart', async () => {
    const { issue, post } = await serve();
    const ca = await issue();
    await expect
      .poll(() => post(review('CREATE', ours('App', {})), { ca }).catch(String))
      .toMatchObject({ code: 200 });
  });
});
