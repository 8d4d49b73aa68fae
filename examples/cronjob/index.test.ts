import { Job } from 'stocktake';
import { runConversion, runHook, runReconcile, startTestCluster } from 'stocktake/testing';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CronJob, cronJobController, CronJobV2 } from './index.ts';

let cluster;
beforeAll(async () => {
  cluster = await startTestCluster({ module: `${import.meta.dirname}/index.ts` });
});
afterAll(() => cluster?.stop());

const YEARLY = '0 0 1 1 *';
const jobTemplate = {
  spec: {
    template: { spec: { restartPolicy: 'Never', containers: [{ name: 'job', image: 'job:1' }] } },
  },
};
const cronJob = (name, spec = {}) =>
  CronJob.build({ metadata: { name }, spec: { schedule: YEARLY, jobTemplate, ...spec } });

test('starts the Job that is due, keeps it when it ends, and prunes it past the limit', async () => {
  const [cronJobs, jobs, key] = [cluster.client(CronJob), cluster.client(Job), { name: 'report' }];
  await cronJobs.create(cronJob('report', { suspend: true }));
  await cluster.settle();
  await cronJobs.patchStatus(key, { lastScheduleTime: '2020-01-01T00:00:00Z' });
  await cronJobs.patch(key, { spec: { suspend: false } });
  await expect.poll(() => jobs.list()).toHaveLength(1);
  const [{ metadata }] = await jobs.list();
  await expect.poll(() => cronJobs.get(key)).toMatchObject({ status: { active: [metadata.name] } });

  const time = new Date().toISOString().replace(/\.\d+/, '');
  const conditions = ['SuccessCriteriaMet', 'Complete'].map((type) => ({ type, status: 'True' }));
  await jobs.patchStatus(metadata, { conditions, startTime: time, completionTime: time });
  await expect.poll(async () => (await cronJobs.get(key)).status.active).toEqual([]);
  expect(await cluster.writesAtRest()).toEqual([]);
  expect(await jobs.list()).toMatchObject([{ metadata: { uid: metadata.uid } }]);

  await cronJobs.patch(key, { spec: { successfulJobsHistoryLimit: 0 } });
  await cluster.settle();
  expect(await jobs.list()).toEqual([]);
});

test('serves each object in both versions', async () => {
  await cluster.client(CronJobV2).create({
    metadata: { name: 'new' },
    spec: { schedule: { minute: '5', hour: '4', day: '3', month: '2' }, jobTemplate },
  });
  expect((await cluster.client(CronJob).get({ name: 'new' })).spec.schedule).toBe('5 4 3 2 *');
  await expect
    .poll(() => cluster.client(CronJobV2).get({ name: 'new' }))
    .toMatchObject({ spec: { schedule: { hour: '4' } }, status: { observedGeneration: 1 } });
});

test('refuses a bad schedule in either version, and a template that is no Job', async () => {
  const create = (spec) => cluster.client(CronJob).create(cronJob('bad', spec));
  await expect(create({ schedule: '61 * * * *' })).rejects.toThrow(/spec.schedule: .*61/);
  await expect(create({ jobTemplate: { spec: { templat: 5 } } })).rejects.toThrow(
    /spec.jobTemplate.spec.template: Required/,
  );
  await expect(
    cluster
      .client(CronJobV2)
      .create({ metadata: { name: 'bad' }, spec: { schedule: { hour: '25' }, jobTemplate } }),
  ).rejects.toThrow(/spec.schedule: .*25/);
});

test.each([
  ['Allow', 2],
  ['Forbid', 1],
  ['Replace', 1],
])('with %s, a run that overlaps leaves %i', async (concurrencyPolicy, count) => {
  const hourly = {
    ...cronJob('sync', { schedule: '0 * * * *', concurrencyPolicy }),
    status: { lastScheduleTime: '2030-01-01T00:00:00Z' },
  };
  const first = await runReconcile(cronJobController, hourly, {
    now: new Date('2030-01-01T01:00:00Z'),
  });
  expect(first.requeueAfterMs).toBe(3_600_000);
  const second = await runReconcile(cronJobController, hourly, {
    now: new Date('2030-01-01T02:00:10Z'),
    objects: first.children,
  });
  expect(second.children).toHaveLength(count);
  expect(second.deleted).toHaveLength(concurrencyPolicy === 'Replace' ? 1 : 0);
});

test('converts and validates with no cluster', async () => {
  const v2 = runConversion(cronJob('yearly'), CronJob, CronJobV2);
  expect(v2.spec.schedule).toEqual({ minute: '0', hour: '0', day: '1', month: '1', weekday: '*' });
  expect(runConversion(v2, CronJobV2, CronJob)).toEqual(cronJob('yearly'));
  expect(await runHook(cronJobController, cronJob('x'.repeat(53)))).toMatchObject({
    allowed: false,
    problems: [{ field: 'metadata.name' }],
  });
});

test('writes nothing at rest, and was never refused', async () => {
  expect(await cluster.writesAtRest()).toEqual([]);
  expect(await cluster.forbidden()).toEqual([]);
});
