// A controller that depends on every way in which a change can reach the cache.
import {
  ConfigMap,
  defineController,
  defineResource,
  owned,
  Secret,
  source,
  standardStatus,
  watch,
  z,
} from 'stocktake';

const names = { group: 'model.stocktake.dev', version: 'v1' };

export const Cell = defineResource({
  ...names,
  kind: 'Cell',
  spec: z.object({ value: z.int(), after: z.string().optional() }),
  status: z.object({
    ...standardStatus,
    total: z.int().optional(),
    tag: z.string().optional(),
    word: z.string().optional(),
    heard: z.string().optional(),
    hasChild: z.boolean().optional(),
  }),
});

export const Note = defineResource({ ...names, kind: 'Note', spec: z.object({ value: z.int() }) });

const cells = source(Cell, { indexes: { after: ({ spec }) => (spec.after ? [spec.after] : []) } });
const followers = ({ metadata }, cache) => cache.find(cells, 'after', metadata.name);

/** What a Cell should show, given what it reads. The test's oracle reads the cluster instead. */
export function statusFor({ metadata, spec }, { peer, peerChild, secret, hasChild }) {
  return {
    total: spec.value + (peer?.status?.total ?? 0),
    tag: metadata.labels?.tag,
    word: secret?.data?.word,
    heard: peerChild?.data?.value,
    hasChild,
  };
}

export const cellController = defineController({
  name: 'cell',
  for: cells,
  owns: [ConfigMap, owned(Note, { exact: true })],
  watches: [
    watch(cells, followers),
    watch(ConfigMap, followers),
    watch(Secret, ({ metadata }) => [metadata]),
  ],
  async reconcile(cell, context) {
    const { name, namespace } = cell.metadata;
    const { value, after } = cell.spec;
    const [peer, peerChild, secret, hasChild] = await Promise.all([
      after && context.get(cells, { namespace, name: after }),
      after && context.get(ConfigMap, { namespace, name: after }),
      context.client(Secret).get({ name }),
      // Creating the child is news to it, and updating the child is not.
      context.child(ConfigMap, name, Boolean),
    ]);
    const children = [
      ConfigMap.build({ metadata: { name }, data: { value: String(value) } }),
      Note.build({ metadata: { name }, spec: { value } }),
    ];
    return {
      status: statusFor(cell, { peer, peerChild, secret, hasChild }),
      children: value % 4 === 0 ? [] : children,
    };
  },
});
