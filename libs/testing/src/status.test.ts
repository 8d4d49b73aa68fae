import {
  defineController,
  defineResource,
  externalResource,
  Service,
  standardStatus,
  TerminalError,
  z,
} from 'stocktake';
import { expect, test } from 'vitest';
import { runReconcile } from './run-reconcile.ts';

const Job = defineResource({
  group: 'example.org',
  version: 'v1',
  kind: 'Job',
  spec: z.object({}),
  status: z.object({ ...standardStatus, step: z.string().optional() }),
});
const READY = {
  type: 'Ready',
  status: 'True',
  reason: 'Ok',
  message: '',
  observedGeneration: 1,
  lastTransitionTime: '2026-01-01T00:00:00Z',
};
const edited = () =>
  Job.build({
    metadata: { name: 'a', generation: 2 },
    spec: {},
    status: { observedGeneration: 1, conditions: [READY] },
  });
const run = (resource, reconcile, object, input) =>
  runReconcile(defineController({ name: 'it', for: resource, reconcile }), object, input);

test.each([
  [
    'succeeds',
    () => ({ conditions: [{ type: 'Registered', status: true, reason: 'Yes' }] }),
    'Registered',
  ],
  ['stalls', () => Promise.reject(new TerminalError('No', 'mend it')), 'Stalled'],
])(
  "a Pod's Ready, which has no reason, stays when a controller %s",
  async (_how, reconcile, type) => {
    const Pod = externalResource({ group: '', version: 'v1', kind: 'Pod', status: 'standard' });
    const ready = { type: 'Ready', status: 'True' };
    const pod = Pod.build({
      metadata: { name: 'a' },
      status: { phase: 'Running', conditions: [ready] },
    });
    expect((await run(Pod, reconcile, pod)).status).toEqual({
      phase: 'Running',
      conditions: [ready, expect.objectContaining({ type })],
    });
  },
);

test("a Service's status can be returned", async () => {
  const status = { loadBalancer: { ingress: [{ hostname: 'lb.example.org' }] } };
  const outcome = await run(
    Service,
    () => ({ status }),
    Service.build({ metadata: { name: 'a' } }),
  );
  expect([outcome.error, outcome.status]).toEqual([undefined, status]);
});

test('progress does not move observedGeneration, and the end does', async () => {
  const { reports, status } = await run(
    Job,
    (_job, { report }) => report({ status: { step: 'upgrading' } }),
    edited(),
  );
  expect(reports).toEqual([{ step: 'upgrading', observedGeneration: 1, conditions: [READY] }]);
  expect(status).toMatchObject({ step: 'upgrading', observedGeneration: 2 });
});

test('a returned error keeps the status, and overrules a Ready that came with it', async () => {
  const error = new Error('it broke');
  const conditions = [{ type: 'Ready', status: true, reason: 'Ok' }];
  const outcome = await run(
    Job,
    (_job, { attempt }) => ({ status: { step: `try ${attempt}` }, conditions, error }),
    edited(),
    { attempt: 3 },
  );
  expect(outcome).toMatchObject({
    failure: error,
    status: {
      step: 'try 3',
      observedGeneration: 1,
      conditions: [{ status: 'False', message: 'it broke' }],
    },
  });
});

test('a returned TerminalError stalls, with the status', async () => {
  const error = new TerminalError('NoQuota', 'ask for more');
  expect(await run(Job, () => ({ status: { step: 'sizing' }, error }), edited())).toMatchObject({
    error,
    status: {
      step: 'sizing',
      conditions: [{ status: 'False' }, { type: 'Stalled', reason: 'NoQuota' }],
    },
  });
});

test('a pause is told of, and a bad one or a bad limit refused', async () => {
  expect(await run(Job, (_job, { pause }) => pause(1500), edited())).toMatchObject({
    pausedMs: 1500,
  });
  await expect(run(Job, (_job, { pause }) => pause(NaN), edited())).rejects.toThrow('milliseconds');
  for (const limits of [{ perSecond: 0 }, { concurrency: 1.5 }])
    expect(() => defineController({ name: 'it', for: Job, reconcile() {}, limits })).toThrow(
      `limits.${Object.keys(limits)}`,
    );
});

test.each([
  ['busy', false],
  [null, true],
])('a cleanup that returns the error %j', async (error, finalized) => {
  const finalizer = { name: 'example.org/it', cleanup: () => ({ error }) };
  const controller = defineController({ name: 'it', for: Job, finalizer, reconcile() {} });
  const metadata = {
    name: 'a',
    finalizers: [finalizer.name],
    deletionTimestamp: READY.lastTransitionTime,
  };
  expect(await runReconcile(controller, Job.build({ metadata, spec: {} }))).toMatchObject({
    finalized,
  });
});
