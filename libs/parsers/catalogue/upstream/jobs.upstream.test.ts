// Holds the batch kinds against Kueue's integrations, and ScaledJob against KEDA.
import fc from 'fast-check';
import { test } from 'vitest';
import { count, jobSpec, named, some, template, workload } from './fixtures/arbitraries.ts';
import { useUpstream } from './fixtures/compare.ts';

const agrees = useUpstream();

const job = workload('batch/v1', 'Job', jobSpec);

const jobSet = (optional, required) =>
  workload(
    'jobset.x-k8s.io/v1alpha2',
    'JobSet',
    fc.record({
      replicatedJobs: named(
        ['leader', 'workers', 'store'],
        some(optional, { ...required, template: fc.record({ spec: jobSpec }) }),
        { minLength: 1 },
      ),
    }),
  );

test('Job', () => agrees(job));

test('JobSet', () =>
  agrees(jobSet({ replicas: count() }), {
    stored(set) {
      for (const replicated of set.spec.replicatedJobs) replicated.replicas ??= 1;
      return set;
    },
  }));

test('AppWrapper', () => {
  const replicated = some({ replicas: count() }, { template: template() });
  // AppWrapper overlooks what a wrapped object's own operator adds. So Ray is left out, as is a
  // PyTorchJob with a master, whose workers get an init container.
  const inferred = fc.oneof(
    job,
    jobSet({}, { replicas: count() }),
    workload('apps/v1', 'Deployment', replicated),
    workload('apps/v1', 'StatefulSet', replicated),
    workload(
      'v1',
      'Pod',
      template().map(({ spec }) => spec),
    ),
    workload('v1', 'Service', fc.constant({})),
    workload(
      'kubeflow.org/v1',
      'PyTorchJob',
      fc.record({ pytorchReplicaSpecs: fc.record({ Worker: replicated }) }),
    ),
  );
  const declared = fc.record({
    template: workload(
      'example.com/v1',
      'Simulation',
      fc.record({ lead: template(), rest: template() }),
    ),
    podSets: named(['template.spec.lead', 'template.spec.rest'], some({ replicas: count() }), {
      key: 'path',
      minLength: 1,
    }),
  });
  const components = fc.array(fc.oneof(fc.record({ template: inferred }), declared), {
    minLength: 1,
    maxLength: 3,
  });
  // What AppWrapper tells Kueue loses an init container's restartPolicy, which the real pods keep.
  const withoutSidecars = (spec) =>
    JSON.parse(JSON.stringify(spec, (key, value) => (key === 'restartPolicy' ? undefined : value)));
  const spec = fc.record({ components }).map(withoutSidecars);
  agrees(workload('workload.codeflare.dev/v1beta2', 'AppWrapper', spec));
});

test('ScaledJob', () => {
  const bound = fc.oneof(count(), fc.integer({ min: 99, max: 102 }));
  const spec = some({ minReplicaCount: bound, maxReplicaCount: bound }, { jobTargetRef: jobSpec });
  const annotations = some({
    'autoscaling.keda.sh/paused': fc.constantFrom(
      'true',
      'false',
      'False',
      'f',
      '0',
      '1',
      'no',
      '',
      'not now',
    ),
  });
  agrees(
    fc
      .tuple(workload('keda.sh/v1alpha1', 'ScaledJob', spec), annotations)
      .map(([scaled, annotations]) => ({
        ...scaled,
        metadata: { ...scaled.metadata, annotations },
      })),
    { idle: /paused/ },
  );
});
