import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { catalogueParsers } from '../../../../libs/parsers/src/catalogue.ts';
import { runCli, sharedPath } from '../../../../tools/control-plane/index.ts';

/** By file: the count to divide, its pointer, and the requests of its largest pod. Model-labelled, from reading each file. */
const ANSWERS = {
  'agones.dev_Fleet_1': [2, '/spec/replicas', { cpu: '50m', memory: '64Mi' }],
  'apps.kruise.io_CloneSet_1': [5, '/spec/replicas'],
  'apps.kruise.io_StatefulSet_1': [10, '/spec/replicas'],
  'apps.kruise.io_UnitedDeployment_1': whole(),
  apps_DaemonSet_1: whole({ cpu: '0', memory: '0' }),
  apps_Deployment_1: [3, '/spec/replicas', { cpu: '100m' }],
  apps_Deployment_2: [2, '/spec/replicas', { cpu: '50m', memory: '50Mi' }],
  apps_ReplicaSet_1: [6, '/spec/replicas', { cpu: '1' }],
  apps_StatefulSet_1: [3, '/spec/replicas', { cpu: '100m' }],
  'argoproj.io_Rollout_1': [5, '/spec/replicas', { cpu: '5m', memory: '32Mi' }],
  'argoproj.io_Rollout_2': [5, '/spec/replicas'],
  'batch.volcano.sh_Job_1': whole({ cpu: '100m' }),
  batch_CronJob_1: whole({ cpu: '1', memory: '200Mi' }),
  batch_Job_1: whole({ cpu: '100m', memory: '100Mi', 'nvidia.com/gpu': '1' }),
  'flink.apache.org_FlinkDeployment_1': whole({ cpu: '1', memory: '2Gi' }),
  'flink.apache.org_FlinkDeployment_2': whole({ cpu: '100m', memory: '100Mi' }),
  'jobset.x-k8s.io_JobSet_1': whole({ cpu: '1', memory: '200Mi' }),
  'kubeflow.org_MPIJob_1': whole({ cpu: '1', memory: '1Gi' }),
  'kubeflow.org_PyTorchJob_1': whole({ cpu: '1', memory: '200Mi' }),
  'leaderworkerset.x-k8s.io_LeaderWorkerSet_1': [3, '/spec/replicas', { 'google.com/tpu': '4' }],
  'leaderworkerset.x-k8s.io_LeaderWorkerSet_2': [3, '/spec/replicas', { cpu: '50m' }],
  'monitoring.coreos.com_Prometheus_1': [2, '/spec/replicas', { cpu: '10m', memory: '50Mi' }],
  'monitoring.coreos.com_Prometheus_2': [
    undefined,
    '/spec/replicas',
    { cpu: '10m', memory: '50Mi' },
  ],
  'postgresql.cnpg.io_Cluster_1': whole(),
  'ray.io_RayCluster_1': whole({ cpu: '24', memory: '200G', 'google.com/tpu': '4' }),
  'ray.io_RayJob_1': whole({ cpu: '2', memory: '8G', 'nvidia.com/gpu': '1' }),
  'serving.knative.dev_Service_1': whole({ cpu: '45m', memory: '20Mi' }),
  'serving.kserve.io_InferenceService_1': whole({
    cpu: '24',
    memory: '48Gi',
    'nvidia.com/gpu': '1',
  }),
  'serving.kserve.io_InferenceService_2': whole({ cpu: '100m', memory: '1Gi' }),
  'sparkoperator.k8s.io_SparkApplication_1': whole({ cpu: '1200m', memory: '896Mi' }),
  'unknown/agents.x-k8s.io_Sandbox_1': whole({ cpu: '250m', memory: '512Mi' }),
  'unknown/kafka.strimzi.io_KafkaConnect_1': whole(),
  'unknown/postgresql.cnpg.io_Pooler_1': [3, '/spec/instances'],
};

function whole(requests) {
  return [undefined, undefined, requests];
}

const pathOf = (name) => sharedPath('workloads', 'manifests', `${name}.yaml`);

test('every manifest has an answer', () => {
  const files = readdirSync(sharedPath('workloads', 'manifests'), { recursive: true }).filter(
    (file) => /_\d\.yaml$/.test(file),
  );
  expect(files.sort()).toEqual(
    Object.keys(ANSWERS)
      .map((name) => `${name}.yaml`)
      .sort(),
  );
});

test.each(Object.entries(ANSWERS))('%s', async (name, [count, pointer, requests]) => {
  const crd = name.startsWith('unknown') ? [pathOf(name.replace(/\d$/, 'crd'))] : [];
  const { stdout } = await runCli(['inventory', '-o', 'json', '-f', pathOf(name), ...crd], {
    reject: true,
  });
  const { desiredReplicas, replicaJsonPath, replicaRequirements } =
    JSON.parse(stdout).items[0].spec.feeds.at(-1);
  expect([desiredReplicas, replicaJsonPath, replicaRequirements.resources.requests]).toEqual([
    count,
    pointer,
    requests,
  ]);
});

test('the catalogue has every kind of the survey that is not built in', () => {
  const kinds = [
    ...readFileSync(sharedPath('workloads', 'kinds.md'), 'utf8').matchAll(
      /^\| ([a-z0-9.-]+)\/([A-Z]\w+)/gm,
    ),
  ];
  const isListed = ([, group, kind]) =>
    catalogueParsers(group === 'core' ? '' : group).some(({ spec }) => spec.target.kind === kind);
  expect(kinds).toHaveLength(40);
  expect(kinds.filter((match) => !isListed(match)).map(([, , kind]) => kind)).toEqual([
    'Deployment',
    'ReplicaSet',
    'StatefulSet',
  ]);
});
