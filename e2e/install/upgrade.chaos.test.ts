// `helm upgrade` from the first release's chart and program.
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { buildRelease, FIRST_RELEASE } from '../../tools/dev/release.ts';
import {
  deployment,
  eventually,
  feedOf,
  installCrds,
  INVENTORY,
  manifestOf,
  RESERVED,
  sleep,
  subscription,
} from '../support/index.ts';
import { appIn, CHART, imageValues, openSite, SMALL } from './site.ts';

const FOO = { apiVersion: 'example.com/v1alpha1', kind: 'Foo' };
const KINDS = [INVENTORY, FOO, appIn(), deployment('', ''), { apiVersion: 'v1', kind: 'Service' }];

test.each([
  ['helm4', []],
  ['helm3', ['--reuse-values']],
])(
  'with %s %j, every object stays and no inventory changes',
  { timeout: 1_500_000 },
  async (helm, flags) => {
    const [site, first] = await Promise.all([openSite(helm), buildRelease(FIRST_RELEASE)]);
    onTestFinished(() => site.stop());
    const { api } = site;
    if (site.runner)
      site.runner.images.first = { entrypoint: [process.execPath, join(first, 'dist/cli.js')] };
    await installCrds(api, ['clusternet']);
    await api.createNamespace(RESERVED);
    site.chart = join(first, 'charts/stocktake');
    await site.deploy('install', [
      ...SMALL,
      ...imageValues(process.env.E2E_FIRST_IMAGE ?? 'first:release'),
    ]);

    const namespace = await api.createNamespace();
    const web = (at, replicas = at + 1) => deployment(namespace, `web-${at}`, replicas);
    const inventoryOf = (at) => eventually(api, { ...INVENTORY, namespace, name: `web-${at}` });
    for (const at of [0, 1, 2]) {
      await api.apply(manifestOf(web(at)));
      await api.create(subscription(namespace, `web-${at}`, [feedOf(web(at))]));
      await inventoryOf(at).toBeDefined();
    }
    for (const object of [
      appIn(namespace, 'shop'),
      {
        ...FOO,
        metadata: { namespace, name: 'demo' },
        spec: { deploymentName: 'demo' },
      },
    ])
      await eventually(api, await api.create(object)).toHaveProperty('status');
    const snapshot = async () => ({
      secrets: await Promise.all(
        ['redis', 'webhook'].map(async (name) => (await site.secret(name)).data),
      ),
      objects: (await Promise.all(KINDS.map((kind) => api.list(kind, { namespace }))))
        .flat()
        .map(({ metadata: { uid, generation }, spec }) => ({ uid, generation, spec })),
      inventories: await api.list(INVENTORY, { namespace }),
    });
    await sleep(3000);
    const before = await snapshot();
    expect(before.objects.length).toBeGreaterThanOrEqual(8);

    site.chart = CHART;
    await site.deploy(
      'upgrade',
      [...SMALL, ...imageValues(process.env.E2E_IMAGE ?? 'stocktake:now')],
      ...flags,
    );
    await expect
      .poll(async () => (await site.pods()).filter(({ metadata }) => metadata.deletionTimestamp), {
        timeout: 180_000,
      })
      .toEqual([]);
    expect((await site.helm('test')).stdout).toMatch(/Phase: +Succeeded/);
    expect(await snapshot()).toEqual(before);
    await api.apply(manifestOf(web(0, 9)));
    await inventoryOf(0).toMatchObject({ spec: { feeds: [{ desiredReplicas: 9 }] } });
  },
);
