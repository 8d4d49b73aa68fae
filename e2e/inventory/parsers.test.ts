import { expect, test } from 'vitest';
import {
  conditionOf,
  deployment,
  eventsOf,
  feedOf,
  INVENTORY,
  manifestOf,
  openCrd,
  subscription,
  useStage,
} from '../support/index.ts';

const stage = useStage({ args: ['--controllers=feed-inventory'] });
const BARE = { replicaRequirements: { resources: {} } };
const pods = { spec: { containers: [{ name: 'main', resources: { requests: { cpu: '250m' } } }] } };

const custom = (kind, spec, metadata) => ({
  apiVersion: 'example.org/v1',
  kind,
  metadata: { namespace: stage.namespace, name: kind.toLowerCase(), ...metadata },
  spec,
});
const parser = (name, kind, spec) => ({
  apiVersion: 'stocktake.dev/v1alpha1',
  kind: 'WorkloadParser',
  metadata: { name },
  spec: { target: { group: 'example.org', kind }, ...spec },
});
const entryOf = ({ metadata }) =>
  expect.poll(async () => (await stage.cluster.get({ ...INVENTORY, metadata }))?.spec.feeds[0]);

async function subscribeTo(workload) {
  await stage.cluster.apply(manifestOf(workload));
  return stage.cluster.create(
    subscription(stage.namespace, workload.metadata.name, [feedOf(workload)]),
  );
}

test('creating, editing and deleting a WorkloadParser updates its inventories, and no others', async () => {
  const widget = custom('Widget', { size: 4, spare: 2, pods });
  await entryOf(await subscribeTo(widget)).toEqual({ ...feedOf(widget), ...BARE });
  await entryOf(await subscribeTo(deployment(stage.namespace, 'bystander', 1))).toMatchObject({
    desiredReplicas: 1,
  });
  await stage.settle();
  const wakes = () =>
    stage.running('watcher')[0].metric('workqueue_adds_total', { controller: 'feed-inventory' });
  const before = await wakes();

  const taught = await stage.cluster.apply(
    parser('widgets', 'Widget', { replicas: '/spec/size', podTemplate: '/spec/pods' }),
  );
  await entryOf(widget).toMatchObject({
    desiredReplicas: 4,
    replicaJsonPath: '/spec/size',
    replicaRequirements: { resources: { requests: { cpu: '250m' } } },
  });
  await expect
    .poll(() => conditionOf(stage.cluster, taught))
    .toMatchObject({ status: 'True', observedGeneration: 1 });
  // The watch may also bring the inventory's own write before the worker has recorded it.
  expect((await wakes()) - before).toBeLessThanOrEqual(2);

  await stage.cluster.patch(taught, { spec: { replicas: '/spec/spare' } });
  await entryOf(widget).toMatchObject({ desiredReplicas: 2, replicaJsonPath: '/spec/spare' });
  await stage.cluster.delete(taught);
  await entryOf(widget).toEqual({ ...feedOf(widget), ...BARE });
});

test('Ready carries a compile error with its position', async () => {
  const broken = await stage.cluster.apply(
    parser('broken', 'Broken', { podTemplate: 'spec.template +* 1' }),
  );
  await expect
    .poll(() => conditionOf(stage.cluster, broken))
    .toMatchObject({
      status: 'False',
      reason: 'CompileError',
      message: expect.stringMatching(/spec\.podTemplate: .*line 1, column 16/),
    });
});

test('Ready names the parser in conflict, until that one goes', async () => {
  const first = await stage.cluster.apply(parser('a-first', 'Twin', { replicas: '/spec/a' }));
  const second = await stage.cluster.apply(parser('b-second', 'Twin', { replicas: '/spec/b' }));
  await expect
    .poll(() => conditionOf(stage.cluster, second))
    .toMatchObject({ reason: 'Conflict', message: expect.stringContaining('a-first') });
  await stage.cluster.delete(first);
  await expect.poll(() => conditionOf(stage.cluster, second)).toMatchObject({ status: 'True' });
  expect(await conditionOf(stage.cluster, second, 'Stalled')).toBeUndefined();
});

test('an evaluation error is a Warning that names parser, feed and field', async () => {
  await stage.cluster.apply(parser('gadgets', 'Gadget', { resources: 'spec.nowhere.resources' }));
  await stage.settle();
  const created = await subscribeTo(custom('Gadget', { size: 1 }));
  await expect
    .poll(() => eventsOf(stage.cluster, created))
    .toMatchObject([
      {
        type: 'Warning',
        message: expect.stringMatching(
          /Gadget \S+\/gadget.*nowhere.*WorkloadParser gadgets, spec\.resources/,
        ),
      },
    ]);
  expect(await stage.cluster.list(INVENTORY, { namespace: stage.namespace })).toEqual([]);
});

test('installing, changing and removing a CRD updates the inventory', async () => {
  const annotations = { 'stocktake.dev/divide': 'true' };
  const gizmo = custom('Gizmo', { size: 5, spare: 1, pods }, { annotations });
  await entryOf(await subscribeTo(gizmo)).toEqual({ ...feedOf(gizmo), ...BARE });
  const scaledBy = (specReplicasPath) =>
    openCrd('example.org', 'Gizmo', {
      subresources: { scale: { specReplicasPath, statusReplicasPath: '.status.size' } },
    });
  await stage.cluster.apply(scaledBy('.spec.size'));
  await entryOf(gizmo).toMatchObject({
    desiredReplicas: 5,
    replicaRequirements: { resources: { requests: { cpu: '250m' } } },
  });
  await stage.cluster.apply(scaledBy('.spec.spare'));
  await entryOf(gizmo).toMatchObject({ desiredReplicas: 1 });
  await stage.cluster.delete(scaledBy(''));
  await entryOf(gizmo).toEqual({ ...feedOf(gizmo), ...BARE });
});

test("a Rollout's workloadRef is followed once its Deployment arrives", async () => {
  const workloadRef = { apiVersion: 'apps/v1', kind: 'Deployment', name: 'base' };
  const rollout = {
    ...custom('Rollout', { replicas: 5, workloadRef }),
    apiVersion: 'argoproj.io/v1alpha1',
  };
  await entryOf(await subscribeTo(rollout)).toEqual({
    ...feedOf(rollout),
    ...BARE,
    desiredReplicas: 5,
    replicaJsonPath: '/spec/replicas',
  });
  await stage.cluster.apply(manifestOf(deployment(stage.namespace, 'base', 0)));
  await entryOf(rollout).toMatchObject({
    desiredReplicas: 5,
    replicaRequirements: { resources: { requests: { cpu: '100m' } } },
  });
});

test('one Normal Event says why a Job is kept whole, and the annotation divides it', async () => {
  const job = (annotations) => ({
    ...custom('Job', { parallelism: 3, completions: 9, template: pods }, { annotations }),
    apiVersion: 'batch/v1',
  });
  const created = await subscribeTo(job());
  await expect
    .poll(() => eventsOf(stage.cluster, created, 'WorkloadNotDivided'))
    .toMatchObject([{ type: 'Normal', count: 1, message: expect.stringContaining('completions') }]);
  await entryOf(job()).not.toHaveProperty('desiredReplicas');
  await stage.cluster.apply(manifestOf(job({ 'stocktake.dev/divide': 'true' })));
  await entryOf(job()).toMatchObject({ desiredReplicas: 3, replicaJsonPath: '/spec/parallelism' });
});

test('an inferred kind is whole, unless its inventory already divides it', async () => {
  const scale = { specReplicasPath: '.spec.size', statusReplicasPath: '.status.size' };
  await stage.cluster.apply(openCrd('example.org', 'Quorum', { subresources: { scale } }));
  const quorum = (name, size, annotations) =>
    custom('Quorum', { size, pods }, { name, annotations });
  await stage.stopAll();
  await stage.startAll({ args: ['--controllers=feed-inventory', '--divide-inferred'] });
  const old = await subscribeTo(quorum('old', 3));
  await entryOf(old).toMatchObject({ desiredReplicas: 3 });
  await stage.stopAll();
  await stage.startAll();

  const fresh = await subscribeTo(quorum('fresh', 3));
  await expect
    .poll(() => eventsOf(stage.cluster, fresh, 'WorkloadNotDivided'))
    .toMatchObject([{ message: expect.stringContaining('nobody has said') }]);
  await entryOf(fresh).not.toHaveProperty('desiredReplicas');
  await expect
    .poll(() => eventsOf(stage.cluster, old, 'WorkloadCaution'))
    .toMatchObject([{ type: 'Warning', message: expect.stringContaining('stays divided') }]);
  await stage.cluster.apply(manifestOf(quorum('old', 5)));
  await entryOf(old).toMatchObject({ desiredReplicas: 5 });
  await stage.cluster.apply(manifestOf(quorum('old', 5, { 'stocktake.dev/divide': 'false' })));
  await entryOf(old).not.toHaveProperty('desiredReplicas');
});

test('a RuntimeClass that arrives late reaches a Rollout through its Deployment', async () => {
  const base = deployment(stage.namespace, 'base', 0);
  base.spec.template.spec.runtimeClassName = 'kata';
  await stage.cluster.apply(manifestOf(base));
  const workloadRef = { apiVersion: 'apps/v1', kind: 'Deployment', name: 'base' };
  const created = await subscribeTo({
    ...custom('Rollout', { replicas: 5, workloadRef }),
    apiVersion: 'argoproj.io/v1alpha1',
  });
  await expect
    .poll(() => eventsOf(stage.cluster, created, 'WorkloadCaution'))
    .toMatchObject([{ type: 'Warning', message: expect.stringContaining('runtimeClassName') }]);
  const kata = { apiVersion: 'node.k8s.io/v1', kind: 'RuntimeClass', metadata: { name: 'kata' } };
  await stage.cluster.apply(manifestOf({ ...kata, overhead: { podFixed: { cpu: '250m' } } }));
  await entryOf(created).toMatchObject({
    replicaRequirements: { resources: { requests: { cpu: '350m' } } },
  });
});

test('a WorkloadParser reaches its kind inside a wrapper', async () => {
  const components = [{ template: custom('Sprocket', { size: 2, pods }) }];
  const created = await subscribeTo({
    ...custom('AppWrapper', { components }),
    apiVersion: 'workload.codeflare.dev/v1beta2',
  });
  await entryOf(created).toMatchObject(BARE);
  await stage.cluster.apply(
    parser('sprockets', 'Sprocket', { replicas: '/spec/size', podTemplate: '/spec/pods' }),
  );
  await entryOf(created).toMatchObject({
    replicaRequirements: { resources: { requests: { cpu: '250m' } } },
  });
});
