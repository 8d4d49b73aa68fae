import { describe, expect, test } from 'vitest';
import {
  ConfigMap,
  defineController,
  defineResource,
  Namespace,
  owned,
  Secret,
  source,
  standardStatus,
  z,
} from '@stocktake/declarations';
import { leftScopeBy, MemoryCache, rehearseReconcile, projectorFor } from './index.ts';

const Thing = defineResource({
  group: 'example.org',
  version: 'v1',
  kind: 'Thing',
  scope: 'Cluster',
  status: z.object({ ...standardStatus, id: z.string().optional() }),
});
const thing = Thing.build({ metadata: { name: 'it', uid: 'u1', generation: 1 } });
const metadata = { namespace: 'shop', name: 'it' };
const secret = (data) => Secret.build({ metadata, data });

const fieldsOf = (value) =>
  typeof value === 'object' && !Array.isArray(value)
    ? Object.fromEntries(
        Object.entries(value).flatMap(([key, part]) =>
          part === undefined ? [] : [[`f:${key}`, fieldsOf(part)]],
        ),
      )
    : {};

/** As the API server keeps what was applied. */
function asApplied({ wanted }) {
  const { apiVersion, kind, metadata, ...body } = wanted;
  const { name, namespace, ...managed } = metadata;
  const managedFields = [
    {
      manager: 'stocktake-thing',
      operation: 'Apply',
      time: 'now',
      fieldsV1: fieldsOf({ ...body, metadata: managed }),
    },
  ];
  return {
    ...wanted,
    metadata: { ...metadata, uid: `${kind}-uid`, resourceVersion: '7', managedFields },
  };
}

function plan(reconcile, objects = [], owns = [ConfigMap, Secret, Namespace]) {
  const controller = defineController({
    name: 'thing',
    for: Thing,
    owns,
    reconcile: (_thing, context) => reconcile(context),
  });
  return rehearseReconcile(controller, thing, { cache: new MemoryCache(controller, objects) });
}
const returning =
  (...children) =>
  () => ({ children });
const stored = async (...children) => (await plan(returning(...children))).applies.map(asApplied);
const changes = ({ applies, deletes, error }) => [applies.length, deletes.length, error?.message];

test('a child is applied once, again on a change of mind, and pruned when no longer returned', async () => {
  const map = (value) => ConfigMap.build({ metadata, data: { value } });
  const live = await stored(map('a'));
  expect(changes(await plan(returning(map('a')), live))).toEqual([0, 0, undefined]);
  expect(changes(await plan(returning(map('b')), live))).toEqual([1, 0, undefined]);
  expect(changes(await plan(returning(), live))).toEqual([0, 1, undefined]);
  delete live[0].metadata.managedFields[0].fieldsV1['f:data'];
  expect(changes(await plan(returning(map('a')), live))).toEqual([1, 0, undefined]);
});

test('an edited copy of a child is applied, and then rests', async () => {
  const edit = async (context) => ({
    children: [Object.assign(await context.child(ConfigMap, 'it'), { data: { value: 'b' } })],
  });
  const { applies } = await plan(
    edit,
    await stored(ConfigMap.build({ metadata, data: { value: 'a' } })),
  );
  expect(applies).toHaveLength(1);
  expect(changes(await plan(edit, applies.map(asApplied)))).toEqual([0, 0, undefined]);
});

describe("a Secret's data, which the cache leaves out,", () => {
  const after = async (next, owns?) =>
    plan(
      async (context) => ({
        status: { id: 'kept' },
        children: [next(await context.child(Secret, 'it'))],
      }),
      await stored(secret({ a: 'YQ==', b: 'Yg==' })),
      owns,
    );

  test.each([
    ['copied', (live) => secret(live.data)],
    ['added to', (live) => secret({ ...live.data, c: 'Yw==' })],
    ['defaulted', (live) => secret({ a: live.data?.a ?? 'bmV3', b: 'Yg==' })],
    ['left out once it exists', () => secret(undefined)],
    [
      'missing from a relabelled copy',
      (live) => ({ ...live, metadata: { ...live.metadata, labels: { a: 'b' } } }),
    ],
    ['overlaid on a copy', (live) => ({ ...live, stringData: { c: 'c' } })],
  ])('is not lost when %s', async (_name, next) => {
    const result = await after(next);
    expect(changes(result)).toEqual([0, 0, expect.stringContaining('the cache leaves it out')]);
    expect(result.status.id).toBe('kept');
  });

  test.each([
    ['left as it is', (live) => live, 0],
    ['stated afresh without a key', () => secret({ a: 'YQ==' }), 1],
    ['emptied on purpose', () => secret({}), 1],
  ])('can be %s', async (_name, next, writes) => {
    expect(changes(await after(next))).toEqual([writes, 0, undefined]);
  });

  test('is no different from what a keep leaves out', async () => {
    const maps = source(ConfigMap, { keep: ({ data, ...rest }) => rest });
    const copy = async (context) => ({
      children: [ConfigMap.build({ metadata, data: (await context.child(maps, 'it')).data })],
    });
    const live = await stored(ConfigMap.build({ metadata, data: { a: 'b' } }));
    expect((await plan(copy, live, [maps])).error.message).toContain(
      'data: the cache leaves it out',
    );
  });
});

test('a Namespace goes first, and holds its contents back when it is not ours', async () => {
  const [map, home] = [
    ConfigMap.build({ metadata }),
    Namespace.build({ metadata: { name: 'shop' } }),
  ];
  expect((await plan(returning(map, home))).applies.map(({ wanted }) => wanted.kind)).toEqual([
    'Namespace',
    'ConfigMap',
  ]);
  expect(await plan(returning(map, home), [home])).toMatchObject({
    applies: [],
    blockers: [{ live: { kind: 'Namespace' } }],
  });
});

test('a child in any namespace carries a label in place of a reference', async () => {
  const owns = [owned(ConfigMap, { anyNamespace: true })];
  const { applies } = await plan(returning(ConfigMap.build({ metadata })), [], owns);
  expect(applies[0].wanted.metadata).toMatchObject({
    labels: { 'stocktake.dev/owner-uid': 'u1' },
    ownerReferences: undefined,
  });
  expect(changes(await plan(returning(), applies.map(asApplied), owns))).toEqual([0, 1, undefined]);
});

test.each([
  ['a=b', { a: 'b' }, { a: 'c' }],
  ['a in (b, c),!d', { a: 'c' }, { a: 'c', d: '' }],
  ['a notin (b),c', { c: '' }, { a: 'b', c: '' }],
  ['a!=b,n>2', { n: '3' }, { n: '2' }],
])(
  'outside the selector %s, an object is cached only while it holds the finalizer',
  (labelSelector, inside, outside) => {
    const finalizer = { name: 'example.org/cleanup', cleanup() {} };
    const controller = defineController({
      name: 'thing',
      for: source(ConfigMap, { labelSelector }),
      finalizer,
      reconcile() {},
    });
    const project = (labels, finalizers?) =>
      projectorFor(
        controller,
        controller.for,
      )(ConfigMap.build({ metadata: { ...metadata, labels, finalizers } }));
    expect(leftScopeBy(project(inside).object)).toBeUndefined();
    expect(project(outside)).toBeUndefined();
    expect(leftScopeBy(project(outside, [finalizer.name]).object)).toBe('selector');
  },
);

describe('children by namespace', () => {
  const namespaces = Array.from({ length: 120 }, (_, at) => `team-${at}`);
  const noteIn = (namespace) =>
    ConfigMap.build({ metadata: { namespace, name: 'note' }, data: { namespace } });
  const controllerFor = (wanted) =>
    defineController({
      name: 'thing',
      for: Thing,
      owns: [owned(ConfigMap, { exact: true, anyNamespace: true })],
      reconcile: () => ({
        children: [],
        childrenByNamespace: {
          kind: ConfigMap,
          namespaces: wanted,
          childrenIn: (namespace) => (wanted.includes(namespace) ? [noteIn(namespace)] : []),
        },
        afterChildren: () => undefined,
      }),
    });
  const planOf = (wanted, stored, maxWrites?) =>
    rehearseReconcile(controllerFor(wanted), thing, {
      cache: new MemoryCache(controllerFor(wanted), stored),
      maxWrites,
    });

  test('are created, left alone and pruned like any others', async () => {
    const { children } = await planOf(namespaces, []);
    expect(children.map(({ metadata }) => metadata.namespace)).toEqual(namespaces);
    const { applies, deletes } = await planOf([...namespaces.slice(1), 'new'], children);
    expect([applies[0].wanted, deletes[0].live, applies.length + deletes.length]).toMatchObject([
      noteIn('new'),
      noteIn('team-0'),
      2,
    ]);
  });

  test('are written over several reconciles, and nothing is pruned or concluded before the last', async () => {
    const { children: old } = await planOf(['old'], []);
    const first = await planOf(namespaces, old, 60);
    expect([
      first.applies.length,
      first.deletes,
      first.afterChildren,
      first.status,
      first.requeueAfterMs,
    ]).toEqual([100, [], undefined, undefined, 0]);
    const last = await planOf(
      namespaces,
      [...old, ...first.applies.map(({ wanted }) => wanted)],
      60,
    );
    expect([last.applies.length, last.deletes.length, last.afterChildren]).toEqual([
      20,
      1,
      expect.any(Function),
    ]);
  });
});
