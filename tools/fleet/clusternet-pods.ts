// Clusternet as pods. It is set up as it ships, but for one replica of each program and quicker heartbeats.
import { adminAccount, clusterRoleBinding, deployerAccount, RBAC } from '../clusternet/objects.ts';
import { gatesFlag, SYSTEM_NAMESPACE, type Program } from '../clusternet/programs.ts';
import type { KubeObject } from '../control-plane/index.ts';
import { RESERVED } from '../workload/index.ts';

/** A cluster counts as lost after three missed heartbeats. As shipped, they are three minutes apart. */
const HEARTBEAT_SECONDS = 5;
/** What an agent registers with. These clusters are thrown away, and only this machine reaches them. */
const TOKEN = { id: 'fleet0', secret: 'registration0000' };
const REGISTRANTS = 'system:bootstrappers:clusternet';

export function imageOf(program: Program): string {
  return `stocktake-e2e-clusternet-${program}:e2e`;
}

function namespace(name: string): KubeObject {
  return { apiVersion: 'v1', kind: 'Namespace', metadata: { name } };
}

/** A program's Deployment and its account. */
function running(program: Program, flags: string[]): KubeObject[] {
  const name = `clusternet-${program}`;
  const labels = { app: name };
  const container = {
    name,
    image: imageOf(program),
    imagePullPolicy: 'Never',
    command: [`/${name}`, `--leader-elect-resource-namespace=${SYSTEM_NAMESPACE}`, ...flags],
  };
  const pod = {
    serviceAccountName: name,
    terminationGracePeriodSeconds: 1,
    containers: [container],
  };
  const deployment = {
    apiVersion: 'apps/v1',
    kind: 'Deployment',
    metadata: { namespace: SYSTEM_NAMESPACE, name },
    spec: {
      replicas: 1,
      selector: { matchLabels: labels },
      template: { metadata: { labels }, spec: pod },
    },
  };
  return [...adminAccount(name), deployment];
}

function grant(name: string, groups: string[], rules: object[]): KubeObject[] {
  const subjects = groups.map((group) => ({ kind: 'Group', name: group }));
  return [
    { apiVersion: RBAC, kind: 'ClusterRole', metadata: { name }, rules },
    clusterRoleBinding(name, name, subjects),
  ];
}

/** Lets an agent with the token ask to join. */
function registration(): KubeObject[] {
  const token = {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { namespace: 'kube-system', name: `bootstrap-token-${TOKEN.id}` },
    type: 'bootstrap.kubernetes.io/token',
    stringData: {
      'token-id': TOKEN.id,
      'token-secret': TOKEN.secret,
      'usage-bootstrap-authentication': 'true',
      'auth-extra-groups': REGISTRANTS,
    },
  };
  const rule = {
    apiGroups: ['clusters.clusternet.io'],
    resources: ['clusterregistrationrequests'],
    verbs: ['create', 'get'],
  };
  return [token, ...grant('clusternet-registration', [REGISTRANTS], [rule])];
}

/** Opens the tunnels to all. The hub's deployer comes anonymously, with a child's token as an impersonated extra. */
function tunnelAccess(): KubeObject[] {
  const extras = ['token', 'certificate', 'privatekey'].map(
    (one) => `userextras/clusternet-${one}`,
  );
  return grant(
    'clusternet-tunnels',
    ['system:authenticated', 'system:unauthenticated'],
    [
      { apiGroups: ['proxies.clusternet.io'], resources: ['sockets/proxy'], verbs: ['*'] },
      {
        apiGroups: [''],
        resources: ['users'],
        resourceNames: ['clusternet'],
        verbs: ['impersonate'],
      },
      { apiGroups: ['authentication.k8s.io'], resources: extras, verbs: ['impersonate'] },
    ],
  );
}

/** Puts the hub's two APIs behind the cluster's API server. */
function aggregation(): KubeObject[] {
  const service = { namespace: SYSTEM_NAMESPACE, name: 'clusternet-hub' };
  const apiService = (group: string, groupPriorityMinimum: number) => ({
    apiVersion: 'apiregistration.k8s.io/v1',
    kind: 'APIService',
    metadata: { name: `v1alpha1.${group}` },
    spec: {
      group,
      version: 'v1alpha1',
      service,
      insecureSkipTLSVerify: true,
      groupPriorityMinimum,
      versionPriority: 1,
    },
  });
  const spec = { selector: { app: service.name }, ports: [{ port: 443 }] };
  return [
    { apiVersion: 'v1', kind: 'Service', metadata: service, spec },
    apiService('proxies.clusternet.io', 1000),
    // It serves every kind's name again, so it must be the last choice.
    apiService('shadow', 1),
  ];
}

export function hubObjects(): KubeObject[] {
  return [
    ...[SYSTEM_NAMESPACE, RESERVED, 'clusternet-mcs'].map(namespace),
    ...registration(),
    ...tunnelAccess(),
    ...running('hub', [gatesFlag('hub'), '--secure-port=443']),
    ...running('scheduler', [gatesFlag('scheduler')]),
    ...running('controller-manager', [
      gatesFlag('controller-manager', { FeedInventory: false }),
      '--controllers=*',
      '--anonymous-auth-supported=true',
    ]),
    ...aggregation(),
  ];
}

export function childObjects(name: string, hubUrl: string): KubeObject[] {
  return [
    namespace(SYSTEM_NAMESPACE),
    ...deployerAccount(),
    ...running('agent', [
      gatesFlag('agent'),
      '--cluster-sync-mode=Dual',
      '--predictor-direct-access=false',
      '--kube-api-qps=50',
      '--kube-api-burst=100',
      `--cluster-reg-parent-url=${hubUrl}`,
      `--cluster-reg-token=${TOKEN.id}.${TOKEN.secret}`,
      `--cluster-reg-name=${name}`,
      `--cluster-reg-namespace=${name}`,
      `--cluster-labels=site=${name}`,
      `--cluster-status-update-frequency=${HEARTBEAT_SECONDS}s`,
      '--cluster-status-collect-frequency=2s',
    ]),
  ];
}
