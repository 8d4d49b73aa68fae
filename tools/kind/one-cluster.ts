// `npm run e2e:kind`: one cluster whose node has our image and Jaeger's.
import { say } from '../control-plane/index.ts';
import { ensureBinary } from '../go-tools/index.ts';
import { buildStocktakeImage, importImage, STOCKTAKE_IMAGE } from './images.ts';
import { kindCluster, type KindCluster } from './cluster.ts';
import type { KindSuite } from './suite.ts';

export const JAEGER_IMAGE = 'stocktake-e2e-jaeger:e2e';
const NAME = 'main';

export const oneCluster: KindSuite = {
  name: 'kind',
  tools: ['helm4', 'kubectl', 'jaeger'],
  clusters: [NAME],
  async setUp() {
    say('Building the images.');
    await buildStocktakeImage();
    await importImage(JAEGER_IMAGE, { '/jaeger': await ensureBinary('jaeger') });
    await theCluster().load(STOCKTAKE_IMAGE, JAEGER_IMAGE);
    return { E2E_KUBECONFIG: theCluster().kubeconfig, E2E_IMAGE: STOCKTAKE_IMAGE };
  },
};

export function theCluster(): KindCluster {
  return kindCluster(NAME);
}
