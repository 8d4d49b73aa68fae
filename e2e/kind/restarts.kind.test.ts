// Each object changes once in a round and never again, so a change that is lost stays lost.
import { beforeAll, expect, test, vi } from 'vitest';
import {
  deployment,
  feedOf,
  inParallel,
  INVENTORY,
  manifestOf,
  sleep,
  subscription,
} from '../support/index.ts';
import { isReady } from '../support/pods.ts';
import { useRelease } from './release.ts';

const COUNT = 60;
const BETWEEN_CHANGES_MS = 100;
const APP = { apiVersion: 'stocktake.dev/v1alpha1', kind: 'App' };
const DEPLOYMENT = { apiVersion: 'apps/v1', kind: 'Deployment' };
const CHORE = { apiVersion: 'chores.stocktake.dev/v1', kind: 'Chore' };
/** Longer than the 2 s that a kubelet gives a pod which is deleted at once. */
const SLOW = { waitMs: 5000 };
const SLOW_COUNT = 8;
const release = useRelease({ module: 'e2e/fixtures/chores.ts' });
let round = 1;

const web = (at) => deployment(release.namespace, `web-${at}`, round);

/** Changes a Manifest, which an inventory must follow, and an App, which a child and a status must. */
async function change(at) {
  const { api, namespace } = release;
  await api.apply(manifestOf(web(at)));
  const spec = { deployment: { image: `app:${round}`, replicas: 0 } };
  await api.apply({ ...APP, metadata: { namespace, name: `app-${at}` }, spec });
}

/** Gives the worker some reconciles that are still in hand when a pod goes. */
async function startSlowReconciles() {
  const { api, namespace } = release;
  const metadata = { namespace, generateName: 'slow-' };
  await inParallel(SLOW_COUNT, () => api.create({ ...CHORE, metadata, spec: SLOW }));
  await sleep(500);
}

const undoneChores = async () =>
  (await release.api.list(CHORE)).filter(({ status }) => !status?.doneBy).length;

/** Waits until every inventory, status and child is of this round. */
async function expectRoundShows() {
  const { api, namespace } = release;
  const expectEach = (kind, roundOf) =>
    vi.waitFor(
      async () => {
        const objects = await api.list(kind, { namespace });
        expect(objects.map(roundOf), kind.kind).toEqual(Array(COUNT).fill(round));
      },
      { timeout: 180_000, interval: 500 },
    );
  await expectEach(INVENTORY, ({ spec }) => spec.feeds[0].desiredReplicas);
  await expectEach(APP, ({ status }) => status?.observedGeneration);
  await expectEach(DEPLOYMENT, ({ spec }) =>
    Number(spec.template.spec.containers[0].image.split(':')[1]),
  );
}

beforeAll(async () => {
  await inParallel(COUNT, async (at) => {
    await change(at);
    await release.api.create(subscription(release.namespace, `web-${at}`, [feedOf(web(at))]));
  });
  await expectRoundShows();
});

test.each([
  [['redis'], 'with time to stop', {}],
  [['watcher'], 'with time to stop', {}],
  [['worker'], 'with time to stop', {}],
  [['worker'], 'at once', { gracePeriodSeconds: 0 }],
  [['redis', 'watcher', 'worker'], 'at once', { gracePeriodSeconds: 0 }],
])('deleting the pods of %j under load, %s, loses nothing', async (components, _how, options) => {
  const { api, site } = release;
  const podsNow = async () => (await Promise.all(components.map(site.pods))).flat();
  const victims = await podsNow();
  round++;
  for (let at = 0; at < COUNT; at++) {
    await change(at);
    if (at === COUNT / 3) {
      await startSlowReconciles();
      await Promise.all(victims.map((pod) => api.delete(pod, options)));
    }
    await sleep(BETWEEN_CHANGES_MS);
  }
  await expectRoundShows();
  await expect.poll(undoneChores).toBe(0);

  const isReplacement = (pod) =>
    isReady(pod) && !victims.some(({ metadata }) => metadata.uid === pod.metadata.uid);
  await expect
    .poll(async () => (await podsNow()).map(isReplacement))
    .toEqual(components.map(() => true));
  const restarts = (await site.pods()).map(
    ({ status }) => status.containerStatuses[0].restartCount,
  );
  expect(restarts).toEqual([0, 0, 0, 0]);
});
