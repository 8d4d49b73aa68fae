import { findCondition, Node, Pod, ServiceAccount } from 'stocktake';
import { startTestCluster } from 'stocktake/testing';
import { expect, onTestFinished, test } from 'vitest';
import { DRAIN } from './index.ts';

const NAMES = ['a', 'b', 'c', 'd', 'e'];
const READY = { type: 'Ready', status: 'True', reason: 'KubeletReady' };

test("three workers drain five Nodes one by one, and leave the kubelet's conditions", async () => {
  const cluster = await startTestCluster({ module: `${import.meta.dirname}/index.ts`, workers: 3 });
  onTestFinished(cluster.stop);
  await cluster.client(ServiceAccount).create({ metadata: { name: 'default' } });
  const nodes = cluster.client(Node);
  for (const name of NAMES) {
    await nodes.create({ metadata: { name }, status: { conditions: [READY] } });
    // With no kubelet, only a pod with no grace period ever goes.
    const spec = {
      nodeName: name,
      terminationGracePeriodSeconds: 0,
      containers: [{ name: 'web', image: 'web' }],
    };
    await cluster.client(Pod).create({ metadata: { name }, spec });
  }
  await cluster.settle();

  const steps = new Map();
  for await (const { object } of nodes.watch()) {
    const step = object.metadata.labels?.[DRAIN];
    steps.set(object.metadata.name, step);
    const count = (wanted) => [...steps.values()].filter((one) => one === wanted).length;
    expect(count('draining')).toBeLessThanOrEqual(1);
    if (count('done') === NAMES.length) break;
    if (count(undefined) < NAMES.length) continue;
    const patch = { metadata: { labels: { [DRAIN]: 'requested' } } };
    await Promise.all(NAMES.map((name) => nodes.patch({ name }, patch)));
  }

  await cluster.settle();
  expect(await cluster.client(Pod).list()).toEqual([]);
  for (const node of await nodes.list()) {
    expect(findCondition(node, 'Ready')).toMatchObject(READY);
    expect(findCondition(node, 'Drained')).toMatchObject({ status: 'True' });
  }
  expect(await cluster.writesAtRest()).toEqual([]);
  expect(await cluster.forbidden()).toEqual([]);
});
