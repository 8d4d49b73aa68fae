// Clusternet objects for tests and benchmarks. They share no code with the product.
import type { KubeObject } from '../control-plane/index.ts';

const CLUSTERNET = 'apps.clusternet.io/v1alpha1';
export const RESERVED = 'clusternet-reserved';
export const INVENTORY = { apiVersion: CLUSTERNET, kind: 'FeedInventory' };
export const SUBSCRIPTION = { apiVersion: CLUSTERNET, kind: 'Subscription' };
export const MANIFEST = { apiVersion: CLUSTERNET, kind: 'Manifest' };
export const LOCALIZATION = { apiVersion: CLUSTERNET, kind: 'Localization' };
export const GLOBALIZATION = { apiVersion: CLUSTERNET, kind: 'Globalization' };
export const DESCRIPTION = { apiVersion: CLUSTERNET, kind: 'Description' };
export const HELM_RELEASE = { apiVersion: CLUSTERNET, kind: 'HelmRelease' };
export const PLACEMENT = { apiVersion: 'stocktake.dev/v1alpha1', kind: 'Placement' };
export const MANAGED_CLUSTER = {
  apiVersion: 'clusters.clusternet.io/v1beta1',
  kind: 'ManagedCluster',
};

export function deployment(
  namespace: string,
  name: string,
  replicas: number | undefined,
): KubeObject {
  const labels = { app: name };
  const resources = { requests: { cpu: '100m', memory: '128Mi' }, limits: { memory: '256Mi' } };
  const containers = [
    { name: 'app', image: 'nginx:1.27', ports: [{ containerPort: 80 }], resources },
  ];
  return {
    apiVersion: 'apps/v1',
    kind: 'Deployment',
    metadata: { namespace, name, labels },
    spec: {
      replicas,
      selector: { matchLabels: labels },
      template: { metadata: { labels }, spec: { containers } },
    },
  };
}

/** A StatefulSet with volumes. */
export function database(namespace: string, name: string, replicas: number): KubeObject {
  const { spec, ...rest } = deployment(namespace, name, replicas);
  const claim = { accessModes: ['ReadWriteOnce'], resources: { requests: { storage: '1Gi' } } };
  const volumeClaimTemplates = [{ metadata: { name: 'data' }, spec: claim }];
  return {
    ...rest,
    kind: 'StatefulSet',
    spec: { ...(spec as object), serviceName: name, volumeClaimTemplates },
  };
}

export function feedOf({ apiVersion, kind, metadata: { namespace, name } }: KubeObject) {
  return { apiVersion, kind, namespace, name };
}

/** The object as the hub stores it. */
export function manifestOf(template: KubeObject, labels: Record<string, string> = {}): KubeObject {
  const { apiVersion, kind, namespace = '', name } = feedOf(template);
  const [version, group = ''] = apiVersion.split('/').reverse();
  const identity = Object.entries({ group, version, kind, namespace, name });
  return {
    ...MANIFEST,
    metadata: {
      namespace: RESERVED,
      name: [kind.toLowerCase(), namespace, name].filter(Boolean).join('.'),
      labels: {
        ...Object.fromEntries(
          identity.map(([part, value]) => [`apps.clusternet.io/config.${part}`, value]),
        ),
        ...labels,
      },
    },
    template,
  };
}

export function subscription(namespace: string, name: string, feeds: object[]): KubeObject {
  const subscribers = [{ clusterAffinity: {}, weight: 1 }];
  return {
    ...SUBSCRIPTION,
    metadata: { namespace, name },
    spec: {
      schedulingStrategy: 'Dividing',
      dividingScheduling: { type: 'Static' },
      subscribers,
      feeds,
    },
  };
}

/** The status that the scheduler writes, for clusters whose namespaces have their names. */
export function bindingOf(clusters: string[], shares: [KubeObject, number[]][]) {
  const keyOf = (object: KubeObject) => Object.values(feedOf(object)).filter(Boolean).join('/');
  return {
    specHash: 1,
    bindingClusters: clusters.map((name) => `${name}/${name}`),
    replicas: Object.fromEntries(shares.map(([object, counts]) => [keyOf(object), counts])),
  };
}

/** What the deployer makes in the namespace of each bound cluster. */
export function baseOf({ metadata, spec }: KubeObject, namespace: string): KubeObject {
  const labels = { 'apps.clusternet.io/subs.uid': metadata.uid };
  return {
    apiVersion: CLUSTERNET,
    kind: 'Base',
    metadata: { namespace, name: `${metadata.name}-x7k2p`, labels },
    spec: { feeds: (spec as { feeds: object[] }).feeds },
  };
}

/** Calls `work` with each number below `count`, a few at a time. */
export async function inParallel(
  count: number,
  work: (index: number) => Promise<unknown>,
  width = 16,
): Promise<void> {
  let next = 0;
  const lane = async () => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: width }, lane));
}
