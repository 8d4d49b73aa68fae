import {
  anyKind,
  ConfigMap,
  defineController,
  defineResource,
  remoteWatch,
  standardStatus,
  z,
} from 'stocktake';
import { expect, test } from 'vitest';
import { runReconcile } from './run-reconcile.ts';

const Claim = defineResource({
  group: 'example.org',
  version: 'v1',
  kind: 'Claim',
  status: z.object({
    ...standardStatus,
    id: z.string().optional(),
    step: z.int().default(0),
    note: z.string().optional(),
  }),
});
const claim = Claim.build({ metadata: { name: 'it' }, status: { id: 'a', step: 1, note: 'old' } });
const child = ConfigMap.build({ metadata: { namespace: 'default', name: 'it' } });

async function fieldsAfter(reconcile, objects = []) {
  const controller = defineController({ name: 'it', for: Claim, owns: [ConfigMap], reconcile });
  const { status, error } = await runReconcile(controller, claim, { objects });
  const { conditions, observedGeneration, ...fields } = status;
  return error?.message ?? fields;
}

test.each([
  [{}, { id: 'a', step: 2, note: 'old' }, { id: 'a', step: 1, note: 'old' }],
  [{ status: { note: 'new' } }, { step: 2, note: 'new' }, { step: 1, note: 'new' }],
  [{ status: { step: 7 } }, { step: 2 }, { step: 7 }],
  [{ addToStatus: { note: undefined } }, { id: 'a', step: 2 }, { id: 'a', step: 1 }],
])('beside %j, ifWritten gives one status or the other', async (rest, written, unwritten) => {
  const reconcile = () => ({ ...rest, children: [child], ifWritten: { status: { step: 2 } } });
  expect(await fieldsAfter(reconcile)).toEqual(written);
  expect(await fieldsAfter(reconcile, [child])).toEqual(unwritten);
});

test('what is kept is what was stored or reported, and not an edit of the given object', async () => {
  const reconcile = async ({ status }, { report }) => {
    await report({ addToStatus: { id: 'b' } });
    status.step++;
    return { children: [child], status: {}, ifWritten: { status: { step: status.step, id: 'c' } } };
  };
  expect(await fieldsAfter(reconcile, [child])).toEqual({ id: 'b', step: 1 });
});

test('additions pile up, on a replacement too, until the next replacement', async () => {
  const after = (...reports) =>
    fieldsAfter(async (_claim, { report }) => {
      for (const one of reports) await report(one);
    });
  const [id, note] = [{ addToStatus: { id: 'b' } }, { addToStatus: { note: 'new' } }];
  const whole = { status: { step: 5 } };
  expect(await after(id, note)).toEqual({ id: 'b', step: 1, note: 'new' });
  expect(await after(whole, id)).toEqual({ id: 'b', step: 5 });
  expect(await after(id, whole)).toEqual({ step: 5 });
});

test('runReconcile also gives the status for a child that is refused', async () => {
  const reconcile = () => ({ children: [child], ifWritten: { status: { step: 2 } } });
  const controller = defineController({ name: 'it', for: Claim, owns: [ConfigMap], reconcile });
  const { status, statusIfUnwritten } = await runReconcile(controller, claim);
  expect([status.step, statusIfUnwritten.step]).toEqual([2, 1]);
});

test('a bad field is named', async () => {
  expect(await fieldsAfter(() => ({ addToStatus: { stpe: 2 } }))).toMatch(/stpe: .* no such field/);
  const result = { ifWritten: { status: { step: 'two' } } };
  expect(await fieldsAfter(() => result)).toMatch(/^result\.status\.step: /);
  expect(await fieldsAfter(() => ({ ifWritten: { step: 2 } }))).toMatch(
    /result\.ifWritten.*"step"/,
  );
});

test.each([
  [{ limits: { groupBy: () => '' } }, 'also give limits.concurrency'],
  [{ watches: [remoteWatch(Claim, () => [])] }, 'put a remoteWatch in clusters.watches'],
  [{ clusters: { labelSelector: ' ' } }, 'clusters.labelSelector: give the label'],
  [{ clusters: { labelSelector: 'a b' } }, 'clusters.labelSelector: label selector "a b"'],
])('a declaration with %o is refused', (options, message) => {
  expect(() => defineController({ name: 'it', for: Claim, reconcile() {}, ...options })).toThrow(
    message,
  );
});

test('anyKind refuses a group with a version', () => {
  expect(() => anyKind({ groups: ['apps/v1'] })).toThrow('give a whole group with no version');
});
