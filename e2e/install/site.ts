import { join } from 'node:path';
import { execa } from 'execa';
import { NodeRunner, WORKLOAD_CONTROLLERS } from '../../tools/node-runner/index.ts';
import {
  connect,
  ensureBinary,
  removeFolder,
  repoPath,
  startCluster,
  temporaryFolder,
} from '../support/index.ts';

export const CHART = repoPath('charts/stocktake');
export const NAMESPACE = 'stocktake';
const POD = { apiVersion: 'v1', kind: 'Pod' };

/** The cluster that E2E_KUBECONFIG names, whose nodes have the image E2E_IMAGE. */
async function givenCluster(kubeconfig) {
  const api = await connect(kubeconfig);
  const [repository, tag] = (process.env.E2E_IMAGE ?? 'stocktake:e2e').split(':');
  return {
    api,
    kubeconfig,
    values: [`image.repository=${repository}`, `image.tag=${tag}`],
    logsOf: async (pod) => api.request('GET', `${await api.pathOf(pod)}/log`),
    stop: () => api.close(),
  };
}

async function localCluster() {
  const cluster = await startCluster({ controllerManager: WORKLOAD_CONTROLLERS });
  const runner = new NodeRunner(cluster, NAMESPACE);
  return {
    api: cluster,
    kubeconfig: cluster.kubeconfig,
    // The API server must never dial a Service's IP.
    values: [`webhook.url=https://${await runner.services.addressOf('stocktake-webhook', 443)}`],
    logsOf: async (pod) => runner.pods.get(pod.metadata.uid)?.lines.join('\n') ?? '',
    stop: () => runner.stop().finally(() => cluster.stop()),
  };
}

/** A place to install the chart, under the `restricted` Pod Security level. */
export async function openSite(helmName) {
  const site = await (process.env.E2E_KUBECONFIG
    ? givenCluster(process.env.E2E_KUBECONFIG)
    : localCluster());
  await site.api.createNamespace(NAMESPACE, { 'pod-security.kubernetes.io/enforce': 'restricted' });
  const home = temporaryFolder('helm');
  const binary = await ensureBinary(helmName);
  const env = {
    KUBECONFIG: site.kubeconfig,
    HELM_CACHE_HOME: home,
    HELM_CONFIG_HOME: home,
    HELM_DATA_HOME: home,
    KUBECACHEDIR: join(home, 'kube'),
  };
  const helm = (...args) => execa(binary, [...args, '--namespace', NAMESPACE], { env });
  const WAIT = ['--wait', '--timeout=200s'];
  return {
    ...site,
    helm: (verb, ...args) =>
      helm(verb, 'stocktake', ...args, ...(['rollback', 'uninstall'].includes(verb) ? WAIT : [])),
    deploy: (verb, values = [], ...more) =>
      helm(
        verb,
        'stocktake',
        CHART,
        ...[...site.values, ...values].flatMap((value) => ['--set', value]),
        ...more,
        ...WAIT,
      ),
    pods: (component) =>
      site.api.list(POD, {
        namespace: NAMESPACE,
        labelSelector: component && `app.kubernetes.io/component=${component}`,
      }),
    stop: () => site.stop().finally(() => removeFolder(home)),
  };
}
