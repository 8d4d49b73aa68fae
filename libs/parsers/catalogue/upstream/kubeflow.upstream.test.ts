// Holds the training kinds against their operators' defaults and builders, as counted by Kueue.
import fc from 'fast-check';
import { test } from 'vitest';
import { object } from '../fixtures/read.ts';
import {
  count,
  nodeSelector,
  resources,
  some,
  template,
  workload,
} from './fixtures/arbitraries.ts';
import { useUpstream } from './fixtures/compare.ts';

const agrees = useUpstream();

const roles = (names, main) =>
  some(
    Object.fromEntries(
      names.map((name) => [name, some({ replicas: count() }, { template: template(main) })]),
    ),
  );

test.each([
  ['PyTorchJob', 'v1', 'pytorchReplicaSpecs', roles(['Master', 'Worker'], 'pytorch')],
  [
    'TFJob',
    'v1',
    'tfReplicaSpecs',
    roles(['Chief', 'Master', 'PS', 'Worker', 'Evaluator'], 'tensorflow'),
  ],
  ['XGBoostJob', 'v1', 'xgbReplicaSpecs', roles(['Master', 'Worker'], 'xgboost')],
  ['PaddleJob', 'v1', 'paddleReplicaSpecs', roles(['Master', 'Worker'], 'paddle')],
  ['JAXJob', 'v1', 'jaxReplicaSpecs', roles(['Worker'], 'jax')],
  ['MPIJob', 'v2beta1', 'mpiReplicaSpecs', roles(['Launcher', 'Worker'])],
])('%s', (kind, version, key, specs) =>
  agrees(workload(`kubeflow.org/${version}`, kind, fc.record({ [key]: specs }))),
);

const TRAINER = 'trainer.kubeflow.org/v1alpha1';

// The webhook wants exactly one replica of a Job that is one of Trainer's steps.
const replicatedJob = (name, { step, main = 'node' } = {}) =>
  fc
    .tuple(
      step ? fc.constant(1) : count(1),
      some({ parallelism: count() }, { template: template(main) }),
    )
    .map(([replicas, spec]) => ({
      name,
      replicas,
      template: {
        metadata: { labels: step && { 'trainer.kubeflow.org/trainjob-ancestor-step': step } },
        spec,
      },
    }));

function runtime(policy, ...jobs) {
  const step = 'dataset-initializer';
  const initializers = fc.array(replicatedJob(step, { step, main: step }), { maxLength: 1 });
  return fc
    .tuple(some({ numNodes: count(1) }, policy), initializers, ...jobs)
    .map(([mlPolicy, first, ...rest]) =>
      object(TRAINER, 'ClusterTrainingRuntime', {
        mlPolicy,
        template: { spec: { replicatedJobs: [...first, ...rest] } },
      }),
    );
}

const patch = fc
  .tuple(fc.constantFrom('node', 'launcher', 'dataset-initializer'), nodeSelector)
  .map(([name, selector]) => ({
    manager: `example.com/${name}`,
    trainingRuntimeSpec: {
      template: {
        spec: {
          replicatedJobs: [
            { name, template: { spec: { template: { spec: { nodeSelector: selector } } } } },
          ],
        },
      },
    },
  }));

const trainJob = workload(
  TRAINER,
  'TrainJob',
  some(
    {
      trainer: some({ numNodes: count(1), resourcesPerNode: resources }),
      runtimePatches: fc.uniqueArray(patch, { selector: ({ manager }) => manager, maxLength: 2 }),
    },
    { runtimeRef: fc.constant({ name: 'x' }) },
  ),
);

const nodes = replicatedJob('node', { step: 'trainer' });
const mpi = fc.record({
  runLauncherAsNode: fc.boolean(),
  numProcPerNode: fc.constant(1),
  mpiImplementation: fc.constant('OpenMPI'),
  sshAuthMountPath: fc.constant('/keys'),
});

test.each([
  ['plain', runtime({}, nodes, replicatedJob('cache'))],
  ['PyTorch', runtime({ torch: fc.constant({}) }, nodes)],
  ['MPI', runtime({ mpi }, replicatedJob('launcher', { step: 'trainer' }), replicatedJob('node'))],
])('TrainJob, %s runtime', (_, runtimes) => agrees(fc.tuple(trainJob, runtimes)));
