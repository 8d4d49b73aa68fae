import { defineResource, externalResource, z, type ObjectOf } from '@stocktake/declarations';

// Clusternet owns these kinds and installs their CRDs. Only the fields that Stocktake uses are
// described; every object is open, so stand-in CRDs made from them prune nothing.

const clusternet = { group: 'apps.clusternet.io', version: 'v1alpha1', categories: ['clusternet'] };

const anyObject = z.looseObject({});

const feedFields = {
  apiVersion: z.string().describe('The exact version under which the hub stores the object.'),
  kind: z.string(),
  namespace: z.string().optional().describe('Left out for a cluster-scoped object.'),
  name: z.string(),
};

const feed = z.looseObject(feedFields);

const quantities = z.record(z.string(), z.union([z.int(), z.string()]));

const inventoryEntry = z.looseObject({
  ...feedFields,
  desiredReplicas: z
    .int32()
    .optional()
    .describe('The count to divide. Without it, every cluster gets the whole object.'),
  replicaRequirements: z
    .looseObject({
      nodeSelector: z.record(z.string(), z.string()).optional(),
      tolerations: z.array(anyObject).optional(),
      affinity: anyObject.optional(),
      resources: z
        .looseObject({ limits: quantities.optional(), requests: quantities.optional() })
        .optional(),
    })
    .optional()
    .describe('What one replica needs of a node.'),
  replicaJsonPath: z
    .string()
    .optional()
    .describe('A JSON Pointer to the count, within the workload.'),
});

/** Names one object that a Subscription distributes. */
export type Feed = {
  apiVersion: string;
  kind: string;
  namespace?: string;
  name: string;
};

export const Subscription = defineResource({
  ...clusternet,
  kind: 'Subscription',
  shortNames: ['sub', 'subs'],
  description: 'Sends a set of objects to a set of clusters.',
  spec: z.looseObject({
    schedulingStrategy: z
      .enum(['Replication', 'Dividing'])
      .default('Replication')
      .describe('Whether each cluster gets every replica, or a share of them.'),
    subscribers: z.array(anyObject).optional().describe('The clusters to send to.'),
    feeds: z.array(feed).describe('The objects to send.'),
  }),
  status: anyObject,
});
export type Subscription = ObjectOf<typeof Subscription>;

export const Manifest = defineResource({
  ...clusternet,
  kind: 'Manifest',
  description: "The hub's copy of one object. Feeds find it by its config.* labels.",
  fields: { template: anyObject.describe('The object itself.') },
});
export type Manifest = ObjectOf<typeof Manifest>;

export const FeedInventory = defineResource({
  ...clusternet,
  kind: 'FeedInventory',
  shortNames: ['finv'],
  description:
    'Tells the scheduler how many replicas each feed of a Subscription has, and what they need.',
  spec: z.looseObject({
    feeds: z
      .array(inventoryEntry)
      .describe("One entry for each of the Subscription's feeds, in the same order."),
  }),
});
export type FeedInventory = ObjectOf<typeof FeedInventory>;

export const Base = defineResource({
  ...clusternet,
  kind: 'Base',
  description: "A Subscription's feeds, in the namespace of one cluster that it is bound to.",
  spec: z.looseObject({ feeds: z.array(feed) }),
});
export type Base = ObjectOf<typeof Base>;

const overrideFields = {
  overridePolicy: z.enum(['ApplyNow', 'ApplyLater']).default('ApplyLater'),
  priority: z.int32().min(0).max(1000).default(500).describe('The highest is applied last.'),
  overrides: z
    .array(z.looseObject({ name: z.string().optional(), type: z.string(), value: z.string() }))
    .optional(),
};

export const Localization = defineResource({
  ...clusternet,
  kind: 'Localization',
  shortNames: ['loc', 'local'],
  description: 'Changes a feed on its way to the cluster whose namespace it is in.',
  spec: z.looseObject({ feed, ...overrideFields }),
});
export type Localization = ObjectOf<typeof Localization>;

export const Globalization = defineResource({
  ...clusternet,
  kind: 'Globalization',
  scope: 'Cluster',
  shortNames: ['glob', 'global'],
  description: 'Changes a feed on its way to every cluster, or to those that it selects.',
  spec: z.looseObject({ feed, clusterAffinity: anyObject.optional(), ...overrideFields }),
});
export type Globalization = ObjectOf<typeof Globalization>;

export const Description = defineResource({
  ...clusternet,
  kind: 'Description',
  shortNames: ['desc'],
  description: "A Base's objects with their overrides applied, and what the cluster made of them.",
  spec: anyObject,
  status: anyObject,
});
export type Description = ObjectOf<typeof Description>;

export const ManagedCluster = defineResource({
  ...clusternet,
  group: 'clusters.clusternet.io',
  version: 'v1beta1',
  kind: 'ManagedCluster',
  shortNames: ['mcls'],
  description: 'A child cluster, in a namespace of its own, and what its agent reports.',
  spec: anyObject,
  status: anyObject,
});
export type ManagedCluster = ObjectOf<typeof ManagedCluster>;

/** The hub's tunnel to a cluster, named by the cluster's id. */
export const Socket = externalResource({
  group: 'proxies.clusternet.io',
  version: 'v1alpha1',
  kind: 'Socket',
  scope: 'Cluster',
});

export const HelmChart = defineResource({
  ...clusternet,
  kind: 'HelmChart',
  shortNames: ['chart', 'charts'],
  description: 'A chart that a feed can name. It has no Manifest.',
  spec: z.looseObject({ repo: z.string(), chart: z.string(), targetNamespace: z.string() }),
  status: anyObject,
});
export type HelmChart = ObjectOf<typeof HelmChart>;

export const HelmRelease = defineResource({
  ...clusternet,
  kind: 'HelmRelease',
  shortNames: ['hr'],
  description: 'One chart of a Description with its values, and what Helm made of it.',
  spec: anyObject,
  status: anyObject,
});
export type HelmRelease = ObjectOf<typeof HelmRelease>;
