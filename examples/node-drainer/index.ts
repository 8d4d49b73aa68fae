// Drains the Nodes that are labelled for it, one at a time however many workers there are.
import { defineController, Node, Pod, source, watch } from 'stocktake';

/** A person sets it to `requested`. It then becomes `draining`, and `done`. */
export const DRAIN = 'nodes.example.com/drain';

const nodes = source(Node, {
  labelSelector: DRAIN,
  keep: ({ apiVersion, kind, metadata }) => ({ apiVersion, kind, metadata }),
  indexes: { step: ({ metadata }) => [metadata.labels?.[DRAIN] ?? ''] },
});

const pods = source(Pod, {
  keep({ apiVersion, kind, metadata, spec }) {
    const staysWithNode = metadata.ownerReferences?.some((it) =>
      /^(DaemonSet|Node)$/.test(it.kind),
    );
    return staysWithNode || !spec?.nodeName
      ? undefined
      : { apiVersion, kind, metadata, node: spec.nodeName };
  },
  indexes: { node: ({ node }) => [node] },
});

export const drainController = defineController({
  name: 'node-drainer',
  for: nodes,
  watches: [
    watch(pods, ({ node }) => [{ name: node }]),
    watch(nodes, (_node, cache) => cache.find(nodes, 'step', 'requested')),
  ],
  // No other reconcile can come between looking for a Node that drains and becoming it.
  limits: { concurrency: 1 },
  permissions: [
    { resource: Node, verbs: ['list', 'patch'] },
    { resource: Pod, subresource: 'eviction', verbs: ['create'] },
  ],

  async reconcile({ metadata: { name, labels, resourceVersion } }, context) {
    const { client } = context;
    const stepTo = (step: string) =>
      client(Node).patch(
        { name },
        { metadata: { resourceVersion, labels: { [DRAIN]: step } }, spec: { unschedulable: true } },
      );
    if (labels?.[DRAIN] === 'requested') {
      // The cache may not yet show the last reconcile's write.
      const draining = await client(Node).list({ labelSelector: `${DRAIN}=draining` });
      if (draining.length === 0) await stepTo('draining');
      return { conditions: [{ type: 'Drained', status: false, reason: 'Waiting' }] };
    }
    if (labels?.[DRAIN] !== 'draining') return;

    const left = await context.find(pods, 'node', name);
    const running = left.filter(({ metadata }) => !metadata.deletionTimestamp);
    const evicted = await Promise.all(running.map(({ metadata }) => client(Pod).evict(metadata)));
    if (left.length === 0) await stepTo('done');
    return {
      conditions: [
        {
          type: 'Drained',
          status: left.length === 0,
          reason: left.length > 0 ? 'Evicting' : 'Empty',
        },
      ],
      // A disruption budget has refused one for now.
      requeueAfterMs: evicted.includes(false) ? 5000 : undefined,
    };
  },
});
