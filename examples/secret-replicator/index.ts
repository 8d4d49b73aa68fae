import { defineController, Namespace, owned, Secret, source, watch } from 'stocktake';

/** On a Secret: the group of namespaces that gets a copy. On a Namespace: the group that it is in. */
export const GROUP = 'replicator.example.com/group';
/** On a Namespace: the one namespace whose Secrets it accepts. */
export const ACCEPTS = 'replicator.example.com/accepts-from';

const byGroup = ({ metadata }: Secret | Namespace) => {
  const group = metadata.labels?.[GROUP];
  return group ? [group] : [];
};
const secrets = source(Secret, { indexes: { group: byGroup } });
const namespaces = source(Namespace, { indexes: { group: byGroup } });

export const replicator = defineController({
  name: 'secret-replicator',
  for: secrets,
  owns: [owned(secrets, { anyNamespace: true })],
  watches: [
    watch(namespaces, ({ metadata }, cache) =>
      cache.find(secrets, 'group', metadata.labels?.[GROUP] ?? ''),
    ),
  ],
  // The cache holds no Secret's data, though a change of data still wakes its key.
  permissions: [{ resource: Secret, verbs: ['get'] }],
  async reconcile({ metadata: { name, namespace: home, labels } }, context) {
    const targets = (await context.find(namespaces, 'group', labels?.[GROUP] ?? ''))
      .map(({ metadata }) => metadata)
      .filter(
        (target) =>
          target.labels?.[ACCEPTS] === home && target.name !== home && !target.deletionTimestamp,
      );
    const original = targets.length > 0 ? await context.client(Secret).get({ name }) : undefined;
    if (!original) return { children: [] };
    const { type, data } = original;
    return {
      children: targets.map((target) =>
        Secret.build({ metadata: { name, namespace: target.name }, type, data }),
      ),
      events: [
        { reason: 'Replicated', message: `Copied to ${targets.length} namespaces`, onWrite: true },
      ],
    };
  },
});
