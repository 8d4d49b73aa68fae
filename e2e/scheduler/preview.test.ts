// The same input gives the same placement, in the preview and on a hub.
import { test } from 'vitest';
import { deployment, runCli } from '../support/index.ts';
import { useHub } from './hub.ts';

const hub = useHub();
const { stage } = hub;
const group = (weight, ...values) => ({
  clusterAffinity: { matchExpressions: [{ key: 'site', operator: 'In', values }] },
  subGroupStrategy: { minClusters: 1 },
  weight,
});

test.each([
  ['a tie', 8, { east: 4, north: 4, west: 1 }, { weights: { east: 4, north: 4, west: 1 } }],
  ['a tie within one subscriber', 7, { east: 1, north: 1, west: 1 }, {}],
  [
    'subgroups',
    6,
    { east: 1, north: 1, west: 2 },
    { schedulingBySubGroup: true, subscribers: [group(1, 'east', 'north'), group(2, 'west')] },
  ],
])(
  'with %s, inventory --weights shows what the hub then does',
  async (_what, replicas, weights, spec) => {
    await hub.join('east', 'north', 'west');
    const web = deployment(stage.namespace, 'web', replicas);
    for (const name of ['one', 'two', 'three']) {
      const created = await hub.subscribe([web], { name, ...spec });
      const input = JSON.stringify({ apiVersion: 'v1', kind: 'List', items: [web, created] });
      const flag = `--weights=${Object.entries(weights).map((pair) => pair.join('='))}`;
      const [{ clusters, feeds }] = JSON.parse(
        (await runCli(['inventory', '-f', '-', flag, '-o', 'json'], { input })).stdout,
      );
      await hub
        .shares(created, web)
        .toEqual(Object.fromEntries(clusters.map((cluster, at) => [cluster, feeds[0].shares[at]])));
    }
  },
);
