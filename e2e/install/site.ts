import { join } from 'node:path';
import { execa } from 'execa';
import { vi } from 'vitest';
import { NodeRunner, WORKLOAD_CONTROLLERS } from '../../tools/node-runner/index.ts';
import {
  cliPath,
  connect,
  ensureBinary,
  removeFolder,
  repoPath,
  runCli,
  startCluster,
  temporaryFolder,
} from '../support/index.ts';
import { POD } from '../support/pods.ts';

export const CHART = repoPath('charts/stocktake');
export const NAMESPACE = 'stocktake';
const CRD = { apiVersion: 'apiextensions.k8s.io/v1', kind: 'CustomResourceDefinition' };

export function imageValues(image) {
  const [repository, tag] = image.split(':');
  return [`image.repository=${repository}`, `image.tag=${tag}`];
}

/** The cluster that E2E_KUBECONFIG names, whose nodes have the image E2E_IMAGE. */
async function givenCluster(kubeconfig) {
  const api = await connect(kubeconfig);
  const crdNames = async () => (await api.list(CRD)).map(({ metadata }) => metadata.name);
  const earlierCrds = await crdNames();
  const addedCrds = async () => (await crdNames()).filter((name) => !earlierCrds.includes(name));
  const logsOf = async (pod, query = '') =>
    api.request('GET', `${await api.pathOf(pod)}/log${query}`);
  // A pod's log goes with it, so each is followed to its end.
  const [ended, followed, stopping] = [[], new Set(), new AbortController()];
  await api.watch(POD, stopping.signal, (_type, pod) => {
    const { namespace, uid } = pod.metadata;
    if (namespace !== NAMESPACE || pod.status.phase === 'Pending' || followed.has(uid)) return;
    followed.add(uid);
    logsOf(pod, '?follow=true').then(
      (text) => ended.push(text),
      () => followed.delete(uid),
    );
  });
  return {
    api,
    kubeconfig,
    valuesFor: async () => imageValues(process.env.E2E_IMAGE ?? 'stocktake:e2e'),
    addressOfService: async (name, port) =>
      `${(await api.get({ apiVersion: 'v1', kind: 'Service', namespace: NAMESPACE, name })).spec.clusterIP}:${port}`,
    logsOf: (pod) => logsOf(pod),
    everyLog: async () => [
      ...(await Promise.all(
        (await api.list(POD, { namespace: NAMESPACE })).map((pod) => logsOf(pod).catch(() => '')),
      )),
      ...ended,
    ],
    /** Removes the CRDs that came since it was opened, and so their objects, for the next file's sake. */
    async stop() {
      stopping.abort();
      for (const name of await addedCrds()) await api.delete({ ...CRD, name });
      await vi.waitUntil(async () => (await addedCrds()).length === 0, { timeout: 120_000 });
      await api.close();
    },
  };
}

async function localCluster({ controllers = [], ...options } = {}) {
  const cluster = await startCluster({
    controllerManager: [...WORKLOAD_CONTROLLERS, ...controllers],
    ...options,
  });
  const runner = new NodeRunner(cluster, NAMESPACE);
  return {
    api: cluster,
    runner,
    kubeconfig: cluster.kubeconfig,
    // The API server must never dial a Service's IP.
    valuesFor: async (release) => [
      `webhook.url=https://${await runner.services.addressOf(`${release}-webhook`, 443)}`,
    ],
    addressOfService: (name, port) => runner.services.addressOf(name, port),
    stop: () => runner.stop().finally(() => cluster.stop()),
  };
}

/** Removes the release, and any pod that Helm leaves, such as that of a failed test. */
async function clear(site) {
  await site.helm('uninstall', '--ignore-not-found');
  for (const pod of await site.pods()) await site.api.delete(pod);
  await vi.waitUntil(async () => (await site.pods()).length === 0, { timeout: 180_000 });
}

/** A place to install a chart, under the `restricted` Pod Security level. Set `release` and `chart` for another. */
export async function openSite(
  helmName,
  { isLocal = !process.env.E2E_KUBECONFIG, ...localOptions } = {},
) {
  const place = await (isLocal
    ? localCluster(localOptions)
    : givenCluster(process.env.E2E_KUBECONFIG));
  await place.api.createNamespace(NAMESPACE, {
    'pod-security.kubernetes.io/enforce': 'restricted',
  });
  const home = temporaryFolder('helm');
  const binary = await ensureBinary(helmName);
  const env = {
    KUBECONFIG: place.kubeconfig,
    HELM_CACHE_HOME: home,
    HELM_CONFIG_HOME: home,
    HELM_DATA_HOME: home,
    KUBECACHEDIR: join(home, 'kube'),
  };
  const helm = (verb, ...args) =>
    execa(binary, [verb, site.release, ...args, '--namespace', NAMESPACE], { env });
  const WAIT = ['--wait', '--timeout=500s'];
  const site = {
    ...place,
    release: 'stocktake',
    chart: CHART,
    helm: (verb, ...args) =>
      helm(verb, ...args, ...(['rollback', 'uninstall'].includes(verb) ? WAIT : [])),
    deploy: async (verb, values = [], ...more) =>
      helm(
        verb,
        site.chart,
        ...[...(await place.valuesFor(site.release)), ...values].flatMap((value) => [
          '--set',
          value,
        ]),
        ...WAIT,
        ...more,
      ),
    pods: (component) =>
      place.api.list(POD, {
        namespace: NAMESPACE,
        labelSelector: component && `app.kubernetes.io/component=${component}`,
      }),
    addressOf: (service, port) => place.addressOfService(`${site.release}-${service}`, port),
    deployment: (component) =>
      place.api.get({
        apiVersion: 'apps/v1',
        kind: 'Deployment',
        namespace: NAMESPACE,
        name: `${site.release}-${component}`,
      }),
    /** The chart as `helm template` gives it, less every hook. */
    render: async (values) =>
      (await site.deploy('template', values, '--no-hooks', '--kube-version=1.37.0')).stdout,
    /** Applies that as a GitOps tool does, and waits for every Deployment. */
    async sync(values) {
      await place.api.kubectl(['apply', '-f', '-'], { input: await site.render(values) });
      await place.api.kubectl(['rollout', 'status', '-n', NAMESPACE, '--timeout=200s', 'deploy']);
    },
    secret: (name) =>
      place.api.get({
        apiVersion: 'v1',
        kind: 'Secret',
        namespace: NAMESPACE,
        name: `${site.release}-${name}`,
      }),
    async stop() {
      try {
        // A local cluster goes whole, but a given one is used again.
        if (!isLocal) await clear(site);
      } finally {
        removeFolder(home);
        await place.stop();
      }
    },
  };
  return site;
}

/** One API server takes up a new caBundle at once. */
export const SHORT_DELAY = 'webhook.certificateDelaySeconds=2';
/** One pod of each role. */
export const SMALL = ['watcher', 'worker', 'webhook'].map((role) => `${role}.replicas=1`);

export function appIn(namespace, name) {
  const spec = { deployment: { image: 'nginx', replicas: 0 } };
  return { apiVersion: 'stocktake.dev/v1alpha1', kind: 'App', metadata: { namespace, name }, spec };
}

export async function webhookConfigurations(api) {
  const list = (type) =>
    api.list({
      apiVersion: 'admissionregistration.k8s.io/v1',
      kind: `${type}WebhookConfiguration`,
    });
  return (await Promise.all(['Mutating', 'Validating'].map(list))).flat();
}

/** Points the site at a chart that is generated from modules of this checkout. */
export async function useOperator(site, name, modules) {
  Object.assign(site, { release: name, chart: join(site.api.dir, `chart-${name}`) });
  site.runner.images[name] = {
    entrypoint: [process.execPath, cliPath()],
    workingFolder: repoPath(),
  };
  const flags = modules.flatMap((module) => ['--module', module]);
  await runCli(['generate', 'chart', ...flags, '--name', name, '--out', site.chart], {
    reject: true,
  });
}
