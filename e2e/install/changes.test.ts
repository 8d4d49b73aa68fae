// What happens to an installation after its first day.
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:tls';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { eventually, sleep } from '../support/index.ts';
import { appIn, NAMESPACE, openSite, SMALL } from './site.ts';

vi.setConfig({ testTimeout: 300_000 });
const APP_CRD = {
  apiVersion: 'apiextensions.k8s.io/v1',
  kind: 'CustomResourceDefinition',
  name: 'apps.stocktake.dev',
};
let site, api;
let made = 0;
let certificateSecret = 'webhook';

beforeAll(async () => {
  site = await openSite('helm4');
  api = site.api;
});
afterAll(() => site?.stop());

async function expectWorking() {
  const app = appIn('default', `app-${made++}`);
  const create = () => api.create(app);
  const created = await vi.waitFor(create, { timeout: 120_000, interval: 500 });
  expect(created.spec.deployment.name).toBe(created.metadata.name);
  await eventually(api, created).toHaveProperty('status.deployment');
}

async function servedCertificate() {
  const [host, port] = (await site.runner.services.addressOf(`${site.release}-webhook`, 443)).split(
    ':',
  );
  const socket = connect({ host, port, rejectUnauthorized: false });
  await once(socket, 'secureConnect');
  const { fingerprint256 } = socket.getPeerX509Certificate();
  socket.destroy();
  return fingerprint256;
}

/** Writes all the while, until the webhook serves a new certificate and the API server has used it. */
async function expectNoRefusalWhile(replace) {
  const storedCertificate = async () =>
    new X509Certificate(atob((await site.secret(certificateSecret)).data['tls.crt']))
      .fingerprint256;
  const before = await servedCertificate();
  const refusals = [];
  let isWriting = true;
  const writing = (async () => {
    for (; isWriting; await sleep(50)) {
      // A new connection each time, since an open one would hide a certificate that is not trusted.
      site.runner.services.cut(`${site.release}-webhook`);
      await sleep(20);
      await api
        .request(
          'POST',
          '/apis/stocktake.dev/v1alpha1/namespaces/default/apps?dryRun=All',
          appIn('default', 'probe'),
        )
        .catch((error) => refusals.push(error.message));
    }
  })();
  try {
    await replace();
    await expect.poll(storedCertificate).not.toBe(before);
    await expect.poll(servedCertificate).toBe(await storedCertificate());
    await sleep(1000);
  } finally {
    isWriting = false;
    await writing;
  }
  // A write can meet a connection that this test has just cut.
  expect(
    refusals.filter((message) => !/broken pipe|reset by peer|EOF$|closed idle/.test(message)),
  ).toEqual([]);
}

test('the profile is switched by an upgrade, both ways', async () => {
  const running = () =>
    expect.poll(async () =>
      (await site.pods())
        .map(({ metadata }) => metadata.labels['app.kubernetes.io/component'])
        .sort(),
    );
  await site.deploy('install', SMALL);
  await site.deploy('upgrade', [...SMALL, 'profile=compact']);
  await running().toEqual(['all', 'redis']);
  await expectWorking();
  await site.deploy('upgrade', SMALL);
  await running().toEqual(['redis', 'status-writer', 'watcher', 'webhook', 'worker']);
  await expectWorking();
});

test('a new certificateRevision refuses no write', () =>
  expectNoRefusalWhile(() => site.deploy('upgrade', [...SMALL, 'webhook.certificateRevision=2'])));

test('nor does deleting the Secret and upgrading', () =>
  expectNoRefusalWhile(async () => {
    await api.delete(await site.secret('webhook'));
    await site.deploy('upgrade', [...SMALL, 'webhook.certificateRevision=2']);
  }));

test('a release of another name takes the CRDs over once they are left, and upgrades them', async () => {
  site.release = 'stocktake-again';
  await expect(site.deploy('install')).rejects.toThrow(/invalid ownership metadata/);
  site.release = 'stocktake';
  await site.helm('uninstall');
  const outdate = {
    op: 'add',
    path: '/spec/versions/0/schema/openAPIV3Schema/description',
    value: 'outdated',
  };
  await api.patch(APP_CRD, [outdate], { type: 'json', fieldManager: 'helm' });
  site.release = 'stocktake-again';
  await site.deploy('install', ['profile=compact'], '--wait-for-jobs');
  const { metadata, spec } = await api.get(APP_CRD);
  expect(metadata.annotations['meta.helm.sh/release-name']).toBe('stocktake-again');
  expect(spec.versions[0].schema.openAPIV3Schema.description).not.toBe('outdated');
  expect(await api.get(appIn('default', 'app-0'))).toBeDefined();
  await expectWorking();

  await site.deploy('upgrade', ['profile=compact']);
  expect((await site.helm('status')).stdout).toContain('apps.stocktake.dev');
  await site.helm('uninstall');
});

test('rendered and applied, as Argo CD does, it makes its own Secrets and keeps them', async () => {
  [site.release, certificateSecret] = ['stocktake-rendered', 'webhook-tls'];
  const sync = async (...values) => {
    const { stdout } = await site.deploy(
      'template',
      ['profile=compact', ...values],
      '--skip-tests',
      '--kube-version=1.37.0',
    );
    await api.kubectl(['apply', '-f', '-'], { input: stdout });
    await api.kubectl([
      'wait',
      '-n',
      NAMESPACE,
      '--for=condition=Complete',
      '--timeout=120s',
      'job',
      '--all',
    ]);
  };
  await sync();
  await expectWorking();
  const secrets = () =>
    Promise.all(['redis', certificateSecret].map(async (name) => (await site.secret(name)).data));
  const before = await secrets();
  await sync('monitoring.dashboard=true');
  expect(await secrets()).toEqual(before);
  await expectNoRefusalWhile(() => sync('webhook.certificateRevision=2'));
});
