import { readdirSync, readFileSync } from 'node:fs';
import jsonPatch from 'fast-json-patch';
import { loadAll } from 'js-yaml';
import { expect, test } from 'vitest';
import { WorkloadParser } from '@stocktake/types';
import { catalogueParsers } from './catalogue.ts';
import { checkParser, readWorkload, totalRequests } from './index.ts';

const folder = new URL('../catalogue/', import.meta.url);
const parsers = readdirSync(folder).flatMap((file) =>
  loadAll(readFileSync(new URL(file, folder), 'utf8')),
);

const resources = { requests: { cpu: '1' } };
const podSpec = { containers: [{ name: 'main', resources }] };
const template = { spec: podSpec };
const plain = { replicas: 3, template };
const job = { parallelism: 3, template };
const roles = { Master: { template }, Worker: plain };
const ray = {
  headGroupSpec: { template },
  workerGroupSpecs: [{ groupName: 'Worker', ...plain, numOfHosts: 2 }],
};

/** By kind: a spec with a count of 3, whether it is divided, the CPU of all its pods, and what to name in the annotation. */
const CASES = {
  'apps/DaemonSet': [{ template }, 'never', undefined],
  ReplicationController: [plain, 'by default', '3'],
  Pod: [podSpec, 'never', '1'],
  'batch/Job': [job, 'by default', '3'],
  'batch/CronJob': [{ jobTemplate: { spec: { ...job, completions: 9 } } }, 'true', '3'],
  'argoproj.io/Rollout': [plain, 'by default', '3'],
  'argoproj.io/Workflow': [
    {
      parallelism: 3,
      templates: [
        { name: 'dag', dag: {} },
        { name: 'a', container: { resources } },
      ],
    },
    'never',
    undefined,
  ],
  'apps.kruise.io/CloneSet': [plain, 'by default', '3'],
  'apps.kruise.io/StatefulSet': [plain, 'by default', '3'],
  'apps.kruise.io/UnitedDeployment': [
    { replicas: 3, template: { deploymentTemplate: { spec: { template } } } },
    'by default',
    '3',
  ],
  'apps.kruise.io/BroadcastJob': [{ parallelism: '50%', template }, 'never', undefined],
  'apps.kruise.io/SidecarSet': [podSpec, 'never', undefined],
  'apps.openshift.io/DeploymentConfig': [{ ...plain, strategy: { resources } }, 'by default', '3'],
  'leaderworkerset.x-k8s.io/LeaderWorkerSet': [
    { replicas: 3, leaderWorkerTemplate: { size: 2, workerTemplate: template } },
    'by default',
    '6',
  ],
  'jobset.x-k8s.io/JobSet': [
    {
      replicatedJobs: [{ name: 'a', replicas: 3, template: { spec: { ...job, completions: 2 } } }],
    },
    'true',
    '6',
  ],
  'ray.io/RayCluster': [ray, 'Worker', '7'],
  'ray.io/RayJob': [{ rayClusterSpec: ray, submitterPodTemplate: template }, 'Worker', '8'],
  'ray.io/RayService': [{ rayClusterConfig: ray }, 'true', '7'],
  'kubeflow.org/PyTorchJob': [{ pytorchReplicaSpecs: roles }, 'Worker', '4'],
  'kubeflow.org/TFJob': [{ tfReplicaSpecs: roles }, 'Worker', '4'],
  'kubeflow.org/XGBoostJob': [{ xgbReplicaSpecs: roles }, 'Worker', '4'],
  'kubeflow.org/PaddleJob': [{ paddleReplicaSpecs: roles }, 'Worker', '4'],
  'kubeflow.org/JAXJob': [{ jaxReplicaSpecs: { Worker: plain } }, 'true', '3'],
  'kubeflow.org/MPIJob': [
    { mpiReplicaSpecs: { Launcher: { template }, Worker: plain } },
    'Worker',
    '4',
  ],
  'kubeflow.org/Notebook': [{ template }, 'never', '1'],
  'trainer.kubeflow.org/TrainJob': [
    { runtimeRef: { name: 'torch' }, trainer: { numNodes: 3, resourcesPerNode: resources } },
    'true',
    '3',
  ],
  'workload.codeflare.dev/AppWrapper': [
    {
      components: [
        {
          podSets: [{ replicas: 2, path: 'template.spec.groups[0].template' }],
          template: { spec: { groups: [{ template }] } },
        },
        { template: { kind: 'Deployment', spec: plain } },
        { template: { kind: 'Pod', spec: podSpec } },
        { template: { kind: 'Service', spec: {} } },
      ],
    },
    'never',
    '6',
  ],
  'sparkoperator.k8s.io/SparkApplication': [
    { driver: {}, executor: { instances: 3, cores: 2, sidecars: podSpec.containers } },
    'true',
    '10',
  ],
  'flink.apache.org/FlinkDeployment': [
    { jobManager: { resource: { cpu: 1 } }, taskManager: { replicas: 3, resources } },
    'taskManager',
    '4',
  ],
  'batch.volcano.sh/Job': [
    {
      minAvailable: 1,
      tasks: [
        { name: 'a', ...plain },
        { name: 'b', template },
      ],
    },
    'a',
    '3',
  ],
  'serving.kserve.io/InferenceService': [
    { predictor: { minReplicas: 3, model: { resources } }, transformer: podSpec },
    'true',
    '4',
  ],
  'serving.knative.dev/Service': [
    {
      template: {
        ...template,
        metadata: { annotations: { 'autoscaling.knative.dev/min-scale': '2' } },
      },
    },
    'never',
    '2050m',
  ],
  'agones.dev/Fleet': [{ replicas: 3, template: { spec: { template } } }, 'by default', '3090m'],
  'monitoring.coreos.com/Prometheus': [
    { replicas: 3, shards: 2, resources },
    'by default',
    '6060m',
  ],
  'monitoring.coreos.com/Alertmanager': [{ replicas: 3, resources }, 'by default', '3030m'],
  'postgresql.cnpg.io/Cluster': [{ instances: 3, resources }, 'true', '3'],
  'keda.sh/ScaledJob': [{ minReplicaCount: 3, jobTargetRef: job }, 'true', '9'],
};

function workloadOf(name, spec, annotations) {
  const [kind, group] = name.split('/').reverse();
  return {
    apiVersion: group ? `${group}/v1` : 'v1',
    kind,
    metadata: { name: 'x', annotations },
    spec,
  };
}
const entryOf = (name, spec, options) => readWorkload(workloadOf(name, spec), options).entry;

test('every shipped parser is a valid WorkloadParser that is loaded, compiles and has a case here', () => {
  for (const parser of parsers) {
    expect(WorkloadParser.definition.spec.parse(parser.spec)).toEqual(parser.spec);
    expect(checkParser(parser)).toEqual([]);
    expect(catalogueParsers(parser.spec.target.group)).toContainEqual(parser);
  }
  expect(
    parsers
      .map(({ spec: { target } }) => [target.group, target.kind].filter(Boolean).join('/'))
      .sort(),
  ).toEqual(Object.keys(CASES).sort());
});

test.each(Object.entries(CASES))('%s', (name, [spec, division, cpu]) => {
  const reading = readWorkload(workloadOf(name, spec));
  expect(reading.division.divided).toBe(division === 'by default');
  expect(totalRequests(reading)?.cpu).toBe(cpu);

  const workload = workloadOf(name, spec, {
    'stocktake.dev/divide': ['never', 'by default'].includes(division) ? 'true' : division,
  });
  const { entry } = readWorkload(workload);
  expect(entry.desiredReplicas).toBe(division === 'never' ? undefined : 3);
  if (division === 'never') return;
  // What Clusternet's deployer does with the pointer must change the count, and nothing else.
  const share = [{ op: 'replace', path: entry.replicaJsonPath, value: 2 }];
  const patched = jsonPatch.applyPatch(
    JSON.parse(JSON.stringify(workload)),
    share,
    true,
  ).newDocument;
  expect(jsonPatch.compare(workload, patched)).toEqual(share);
  expect(readWorkload(patched).entry).toEqual({ ...entry, desiredReplicas: 2 });
});

test('Spark adds its overhead to JVM memory, more so for Python', () => {
  const requests = (spec) =>
    entryOf('sparkoperator.k8s.io/SparkApplication', spec).replicaRequirements.resources.requests;
  expect(requests({ executor: { memory: '512m' } }).memory).toBe('896Mi');
  expect(requests({ type: 'Python', executor: { memory: '10g' } }).memory).toBe('14Gi');
  expect(
    requests({
      executor: { memoryOverhead: '1024', gpu: { name: 'nvidia.com/gpu', quantity: 2 } },
    }),
  ).toEqual({ cpu: '1', memory: '2Gi', 'nvidia.com/gpu': '2' });
});

test('a count that a cap overrides is not divided, even if annotated', () => {
  const wish = { 'stocktake.dev/divide': 'true' };
  expect(
    readWorkload(workloadOf('batch/Job', { ...job, completions: 2 }, wish)).division.reason,
  ).toBe('CountOverridden');
});

test("CloudNativePG's own affinity type is taken apart", () => {
  const affinity = {
    nodeSelector: { disk: 'ssd' },
    tolerations: [{ operator: 'Exists' }],
    podAntiAffinityType: 'required',
  };
  expect(entryOf('postgresql.cnpg.io/Cluster', { affinity }).replicaRequirements).toEqual({
    nodeSelector: affinity.nodeSelector,
    tolerations: affinity.tolerations,
    resources: {},
  });
});

test('a reference leads to a PodTemplate or a training runtime', () => {
  const workloadRef = { apiVersion: 'v1', kind: 'PodTemplate', name: 'base' };
  const runtime = {
    spec: {
      template: { spec: { replicatedJobs: [{ name: 'node', template: { spec: { template } } }] } },
    },
  };
  expect(
    entryOf(
      'argoproj.io/Rollout',
      { workloadRef },
      { findObject: () => ({ kind: 'PodTemplate', template }) },
    ).replicaRequirements,
  ).toEqual({ resources });
  expect(
    entryOf(
      'trainer.kubeflow.org/TrainJob',
      { runtimeRef: { name: 'torch' } },
      { findObject: () => runtime },
    ).replicaRequirements,
  ).toEqual({ resources });
});
