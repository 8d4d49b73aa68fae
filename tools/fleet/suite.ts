// `npm run e2e:fleet`: kind clusters under a real Clusternet, with Stocktake on the hub.
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { installCrds, type KubeObject } from '@stocktake/control-plane';
import { build } from 'esbuild';
import { execa } from 'execa';
import { readClusternetCrds } from '../clusternet/objects.ts';
import { pathOf, PROGRAMS } from '../clusternet/programs.ts';
import { connect, repoPath, say, temporaryFolder } from '../control-plane/index.ts';
import { ensureBinary } from '../go-tools/index.ts';
import { kindCluster, type KindCluster } from '../kind/cluster.ts';
import { buildStocktakeImage, importImage, STOCKTAKE_IMAGE } from '../kind/images.ts';
import type { KindSuite } from '../kind/suite.ts';
import { MANAGED_CLUSTER } from '../workload/index.ts';
import { childObjects, hubObjects, imageOf } from './clusternet-pods.ts';

export const HUB = 'hub';
export const CHILDREN = ['east', 'north', 'west'];
const SHOP_IMAGE = 'stocktake-e2e-shop:e2e';
const JOIN_TIMEOUT_MS = 300_000;

/** Builds Clusternet's images, and that of the application which the tests deploy. */
async function importImages(): Promise<void> {
  for (const program of PROGRAMS)
    await importImage(imageOf(program), { [`/clusternet-${program}`]: pathOf(program) });
  const outfile = join(temporaryFolder('shop'), 'shop.mjs');
  await build({ entryPoints: [repoPath('e2e/fleet/shop/server.ts')], outfile, format: 'esm' });
  await importImage(SHOP_IMAGE, { '/node': process.execPath, '/shop.mjs': outfile });
}

async function install(cluster: KindCluster, objects: KubeObject[]): Promise<void> {
  const api = await connect(cluster.kubeconfig);
  try {
    await installCrds(api, await readClusternetCrds());
    for (const object of objects) await api.apply(object);
  } finally {
    await api.close();
  }
}

async function installStocktake({ kubeconfig }: KindCluster, imageId: string): Promise<void> {
  const [repository, tag] = STOCKTAKE_IMAGE.split(':');
  const values = [
    `image.repository=${repository}`,
    `image.tag=${tag}`,
    // The tag stays the same, so this is what restarts the pods after a change to the code.
    `podAnnotations.image=id-${imageId}`,
    'controllers.feedInventory.renderCharts=true',
    'watcher.replicas=1',
    'webhook.replicas=1',
  ];
  const release = ['stocktake', repoPath('charts', 'stocktake'), '--namespace=stocktake'];
  const flags = ['--create-namespace', '--wait', '--timeout=10m', `--set=${values.join(',')}`];
  await execa(await ensureBinary('helm4'), ['upgrade', '--install', ...release, ...flags], {
    env: { KUBECONFIG: kubeconfig, KUBECACHEDIR: join(dirname(kubeconfig), 'cache') },
  });
}

async function waitForChildren(hub: KindCluster): Promise<void> {
  const api = await connect(hub.kubeconfig);
  const deadline = Date.now() + JOIN_TIMEOUT_MS;
  try {
    for (;;) {
      const joined = await api.list<KubeObject & { status?: { readyz?: boolean } }>(
        MANAGED_CLUSTER,
      );
      const ready = joined.filter(({ status }) => status?.readyz);
      const missing = CHILDREN.filter(
        (name) => !ready.some((one) => one.metadata.namespace === name),
      );
      if (missing.length === 0) return;
      if (Date.now() > deadline) throw new Error(`${missing.join(', ')} did not join the hub.`);
      await sleep(1000);
    }
  } finally {
    await api.close();
  }
}

export const fleet: KindSuite = {
  name: 'fleet',
  tools: ['helm4'],
  clusters: [HUB, ...CHILDREN],
  async setUp() {
    const hub = kindCluster(HUB);
    say('Building the images.');
    const imageId = await buildStocktakeImage();
    await importImages();

    say('Installing Clusternet.');
    const hubPrograms = PROGRAMS.filter((program) => program !== 'agent');
    await hub.load(STOCKTAKE_IMAGE, ...hubPrograms.map(imageOf));
    await install(hub, hubObjects());
    for (const child of CHILDREN.map(kindCluster)) {
      await child.load(SHOP_IMAGE, imageOf('agent'));
      await install(child, childObjects(child.name, await hub.internalUrl()));
    }
    await waitForChildren(hub);

    say('Installing Stocktake.');
    await installStocktake(hub, imageId);
    return {};
  },
};
