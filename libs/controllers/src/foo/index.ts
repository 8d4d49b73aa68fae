import { TerminalError } from '@stocktake/core';
import {
  defineController,
  defineResource,
  Deployment,
  standardStatus,
  z,
} from '@stocktake/declarations';

export const Foo = defineResource({
  group: 'example.com',
  version: 'v1alpha1',
  kind: 'Foo',
  shortNames: ['fo'],
  spec: z.object({
    deploymentName: z.string().max(253).describe('The name of the Deployment to run.'),
    replicas: z.int().min(1).max(10).default(1).describe('How many pods to run.'),
  }),
  status: z.object({
    ...standardStatus,
    availableReplicas: z.int().optional().describe('How many pods are available.'),
    replicas: z.int().optional().describe('How many pods exist.'),
    labelSelector: z.string().optional().describe('Selects the pods, for autoscalers.'),
  }),
  scale: {
    specReplicasPath: '.spec.replicas',
    statusReplicasPath: '.status.replicas',
    labelSelectorPath: '.status.labelSelector',
  },
  columns: [
    { name: 'Desired', type: 'integer', jsonPath: '.spec.replicas' },
    { name: 'Available', type: 'integer', jsonPath: '.status.availableReplicas' },
  ],
});

export const fooController = defineController({
  name: 'foo',
  for: Foo,
  owns: [Deployment],
  async reconcile({ metadata, spec }, context) {
    if (!spec.deploymentName) {
      throw new TerminalError('InvalidSpec', 'spec.deploymentName is empty: name the Deployment');
    }
    const labels = { app: 'nginx', controller: metadata.name };
    const containers = [{ name: 'nginx', image: 'nginx:latest' }];
    const wanted = Deployment.build({
      metadata: { name: spec.deploymentName, labels },
      spec: {
        replicas: spec.replicas,
        selector: { matchLabels: labels },
        template: { metadata: { labels }, spec: { containers } },
      },
    });
    const { replicas, availableReplicas } = await context.child(
      Deployment,
      spec.deploymentName,
      (current) => ({
        replicas: current?.status?.replicas ?? 0,
        availableReplicas: current?.status?.availableReplicas ?? 0,
      }),
    );
    const ready = availableReplicas >= spec.replicas;
    return {
      children: [wanted],
      status: {
        replicas,
        availableReplicas,
        labelSelector: `app=nginx,controller=${metadata.name}`,
      },
      conditions: [{ type: 'Ready', status: ready, reason: ready ? 'Available' : 'Progressing' }],
      events: [{ reason: 'Synced', message: 'The Deployment is in step', onWrite: true }],
    };
  },
});
