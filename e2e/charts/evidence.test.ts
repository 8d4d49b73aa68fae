// A chart moves on what its HelmReleases say.
import { expect, test } from 'vitest';
import { useHub } from '../scheduler/hub.ts';
import { ensureBinary, feedOf, sleep } from '../support/index.ts';
import { helmChart, serveRepository, workload } from './charts.ts';

const hub = useHub({
  flags: ['--render-charts'],
  env: { STOCKTAKE_HELM: await ensureBinary('helm3') },
});
const { stage, verdict } = hub;
const CHARTS = {
  store: {
    'templates/db.yaml': `${workload('db', 1, { kind: 'StatefulSet' })}  volumeClaimTemplates: [{ metadata: { name: data } }]`,
  },
  site: { 'values.yaml': 'pods: 6', 'templates/web.yaml': workload('web', '{{ .Values.pods }}') },
};
const bound = (created) =>
  expect.poll(async () =>
    (await hub.statusOf(created)).bindingClusters?.map((key) => key.split('/')[1]),
  );
const annotate = (created, name, value) =>
  stage.cluster.patch(created, { metadata: { annotations: { [`stocktake.dev/${name}`]: value } } });

async function release(created, cluster, chart, status?) {
  await hub.agentOf(cluster).deliver(created.metadata.uid, []);
  return hub.agentOf(cluster).release(created.metadata.uid, feedOf(chart), status);
}

async function inEast(names, options, more = { annotations: { 'stocktake.dev/home': 'east' } }) {
  await hub.join('east', 'west');
  const { url: repo } = await serveRepository(CHARTS);
  const charts = names.map((name) => helmChart(stage.namespace, name, { repo, ...options }));
  const created = await hub.subscribe(charts, more);
  await bound(created).toContain('east');
  const releases = await Promise.all(charts.map((chart) => release(created, 'east', chart)));
  return { created, charts, releases };
}

test('a database whose chart does not wait stays in its old home until a person releases that', async () => {
  const { created, charts } = await inEast(['store'], {});
  await verdict(created).toBe('Unknown ChartDoesNotWait');
  await annotate(created, 'home', 'west');
  await bound(created).toEqual(['east', 'west']);
  await release(created, 'west', charts[0]);
  await verdict(created).toBe('False MoveStalled Stalled');
  await bound(created).toEqual(['east', 'west']);
  await hub.messages(created, 'MoveStalled').toContain('stocktake.dev/release: "east"');
  await annotate(created, 'release', 'east');
  await bound(created).toEqual(['west']);
});

test('of two charts that wait, each must be deployed, and the old release gone before it comes back', async () => {
  const { created, charts, releases } = await inEast(['store', 'site'], { wait: true });
  await verdict(created).toBe('True Ready');
  await annotate(created, 'home', 'west');
  await bound(created).toEqual(['east', 'west']);
  await release(created, 'west', charts[0], { phase: 'pending-install' });
  await release(created, 'west', charts[1]);
  await verdict(created).toBe('False Moving Reconciling');
  await sleep(5000);
  await bound(created).toEqual(['east', 'west']);
  await release(created, 'west', charts[0]);
  await bound(created).toEqual(['west']);

  await annotate(created, 'home', 'east');
  await hub.messages(created, 'HomeUnusable').toContain('is still removing its earlier copy');
  await bound(created).toEqual(['west']);
  for (const one of releases) await stage.cluster.delete(one);
  await bound(created).toEqual(['east', 'west']);
});

test('a chart that Clusternet could not find holds a drain, and is looked for again', async () => {
  const { created, charts } = await inEast(['site'], {}, { weights: { east: 1, west: 2 } });
  await release(created, 'west', charts[0]);
  const setPhase = (phase) =>
    stage.cluster.patch(charts[0], { status: { phase } }, { subresource: 'status' });
  await setPhase('NotFound');
  await hub.taint('east', { key: 'upkeep', effect: 'NoExecute' });
  await verdict(created).toBe('False ApplyFailed Stalled');
  await bound(created).toEqual(['east', 'west']);
  expect((await hub.localizationsIn('west'))[0].spec.overrides.at(-1).name).toMatch(
    /^stocktake resend/,
  );
  await setPhase('Found');
  await bound(created).toEqual(['west']);
});

test('one that was never found stalls a first install, and a claim beside a chart must be sent too', async () => {
  await hub.join('east');
  const { url: repo } = await serveRepository(CHARTS);
  const chart = helmChart(stage.namespace, 'site', { repo, wait: true });
  const claim = {
    apiVersion: 'v1',
    kind: 'PersistentVolumeClaim',
    metadata: { namespace: stage.namespace, name: 'files' },
  };
  const created = await hub.subscribe([chart, claim]);
  const setPhase = (phase) =>
    stage.cluster.patch(chart, { status: { phase } }, { subresource: 'status' });
  await setPhase('NotFound');
  await verdict(created).toBe('False ApplyFailed Reconciling');
  await setPhase('Found');
  await stage.cluster.patch(await hub.agentOf('east').deliver(created.metadata.uid, []), {
    spec: { deployer: 'Helm' },
  });
  await hub.agentOf('east').release(created.metadata.uid, feedOf(chart));
  await expect
    .poll(async () => (await hub.placementOf(created)).status.clusters[0].message)
    .toMatch(/^has not been sent PersistentVolumeClaim/);
});
