// Keeps a ConfigMap of a RemoteConfig's own name and namespace in the cluster that a Secret names.
import {
  ConfigMap,
  defineController,
  defineResource,
  remoteWatch,
  standardStatus,
  TerminalError,
  withRules,
  z,
} from 'stocktake';

/** On a Secret whose key `kubeconfig` may be used. */
export const CLUSTER = 'remote.example.com/cluster';
/** On a ConfigMap in another cluster: it is ours. */
const MANAGED = 'remote.example.com/managed';

export const RemoteConfig = defineResource({
  group: 'remote.example.com',
  version: 'v1',
  kind: 'RemoteConfig',
  spec: z.object({
    cluster: withRules(z.string().min(1).describe('The Secret with its kubeconfig.'), {
      rule: 'self == oldSelf',
      message: 'make a new RemoteConfig for another cluster',
    }),
    data: z.record(z.string(), z.string()),
  }),
  status: z.object({
    ...standardStatus,
    answer: z.string().optional().describe('The annotation "answer" of the ConfigMap.'),
  }),
});

const isOurs = ({ metadata }: ConfigMap) => metadata.labels?.[MANAGED] === 'true';

export const remoteController = defineController({
  name: 'remote-config',
  for: RemoteConfig,
  clusters: {
    labelSelector: CLUSTER,
    watches: [remoteWatch(ConfigMap, (map) => [map], { labelSelector: MANAGED })],
  },

  async reconcile({ metadata: { name, namespace }, spec }, context) {
    const maps = (await context.cluster({ name: spec.cluster })).client(ConfigMap);
    const existing = await maps.get({ name, namespace });
    if (existing && !isOurs(existing))
      throw new TerminalError('Taken', `someone else has the ConfigMap ${name}: rename this`);
    const { metadata } = await maps.apply({
      metadata: { name, namespace, labels: { [MANAGED]: 'true' } },
      data: spec.data,
    });
    return {
      status: { answer: metadata.annotations?.answer },
      conditions: [{ type: 'Ready', status: true, reason: 'Applied' }],
    };
  },

  finalizer: {
    name: 'remote.example.com/config',
    async cleanup({ metadata, spec }, context) {
      const maps = (await context.cluster({ name: spec.cluster })).client(ConfigMap);
      const existing = await maps.get(metadata);
      if (existing && isOurs(existing)) await maps.delete(metadata, { uid: existing.metadata.uid });
    },
  },
});
