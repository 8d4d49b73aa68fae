// Holds the Ray kinds against KubeRay's own pod builders.
import fc from 'fast-check';
import { test } from 'vitest';
import { count, named, resources, some, template, workload } from './fixtures/arbitraries.ts';
import { useUpstream } from './fixtures/compare.ts';

const agrees = useUpstream();

// KubeRay refuses a floor above the ceiling.
const group = some(
  {
    replicas: count(),
    minReplicas: count(),
    maxReplicas: count(),
    numOfHosts: count(1),
    suspend: fc.boolean(),
  },
  { template: template() },
).filter(({ minReplicas = 0, maxReplicas = Infinity }) => minReplicas <= maxReplicas);

const cluster = some(
  {
    workerGroupSpecs: named(['small', 'large', 'gpu'], group, { key: 'groupName' }),
    enableInTreeAutoscaling: fc.boolean(),
    autoscalerOptions: some({ resources }),
  },
  { headGroupSpec: fc.record({ template: template() }) },
);

function stored(ray) {
  const { workerGroupSpecs = [] } =
    ray.spec.rayClusterSpec ?? ray.spec.rayClusterConfig ?? ray.spec;
  for (const workers of workerGroupSpecs) workers.numOfHosts ??= 1;
  if (ray.kind === 'RayJob') ray.spec.submissionMode ??= 'K8sJobMode';
  return ray;
}

const submission = {
  submissionMode: fc.constantFrom('K8sJobMode', 'HTTPMode', 'InteractiveMode', 'SidecarMode'),
  submitterPodTemplate: template(),
};

test.each([
  ['RayCluster', cluster],
  ['RayService', fc.record({ rayClusterConfig: cluster })],
  ['RayJob', some(submission, { rayClusterSpec: cluster })],
])('%s', (kind, spec) => agrees(workload('ray.io/v1', kind, spec), { stored }));
