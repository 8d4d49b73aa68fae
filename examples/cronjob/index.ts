import { CronExpressionParser } from 'cron-parser';
import {
  defineController,
  defineResource,
  defineVersion,
  embedded,
  Job,
  messageOf,
  standardStatus,
  z,
} from 'stocktake';

const SCHEDULED_AT = 'batch.example.com/scheduled-at';

const settings = {
  jobTemplate: embedded('JobTemplateSpec'),
  concurrencyPolicy: z.enum(['Allow', 'Forbid', 'Replace']).default('Allow'),
  startingDeadlineSeconds: z.int().min(0).optional(),
  suspend: z.boolean().default(false),
  successfulJobsHistoryLimit: z.int().min(0).default(3),
  failedJobsHistoryLimit: z.int().min(0).default(1),
};

export const CronJob = defineResource({
  group: 'batch.example.com',
  version: 'v1',
  kind: 'CronJob',
  spec: z.object({ ...settings, schedule: z.string().regex(/^(\S+ ){4}\S+$/) }),
  status: z.object({
    ...standardStatus,
    active: z.array(z.string()).optional(),
    lastScheduleTime: z.iso.datetime().optional(),
  }),
});

const part = z.string().regex(/^\S+$/).default('*');
const parts = z.object({ minute: part, hour: part, day: part, month: part, weekday: part });

export const CronJobV2 = defineVersion(CronJob, {
  version: 'v2',
  spec: z.object({ ...settings, schedule: parts }),
  toBase({ spec }) {
    const { minute, hour, day, month, weekday } = spec.schedule;
    return { spec: { ...spec, schedule: [minute, hour, day, month, weekday].join(' ') } };
  },
  fromBase({ spec }) {
    const [minute, hour, day, month, weekday] = spec.schedule.split(' ');
    return { spec: { ...spec, schedule: { minute, hour, day, month, weekday } } };
  },
});

const cron = (schedule: string, currentDate?: number) =>
  CronExpressionParser.parse(schedule, { currentDate, tz: 'UTC' });
const timeOf = (job: Job) => job.metadata.annotations?.[SCHEDULED_AT] ?? '';
const ended = (type: string) => (job: Job) =>
  job.status?.conditions?.some((one) => one.type === type && one.status === 'True');

export const cronJobController = defineController({
  name: 'cronjob',
  for: CronJob,
  owns: [Job],
  validate({ metadata, spec }) {
    if (metadata.name.length > 52)
      return [{ field: 'metadata.name', message: 'use up to 52 characters' }];
    try {
      cron(spec.schedule).next();
      return [];
    } catch (error) {
      return [{ field: 'spec.schedule', message: messageOf(error) }];
    }
  },
  async reconcile({ metadata, spec, status }, context) {
    const now = context.now.getTime();
    const jobs = (await context.children(Job)).sort((a, b) => timeOf(b).localeCompare(timeOf(a)));
    const [succeeded, failed] = [jobs.filter(ended('Complete')), jobs.filter(ended('Failed'))];
    let active = jobs.filter((job) => !succeeded.includes(job) && !failed.includes(job));
    const lastScheduleTime =
      [status?.lastScheduleTime ?? '', ...jobs.map(timeOf)].sort().at(-1) || undefined;

    const due = cron(spec.schedule, now + 1)
      .prev()
      .toDate();
    const isNew = due > new Date(lastScheduleTime ?? metadata.creationTimestamp ?? now);
    const isInTime = now - due.getTime() <= (spec.startingDeadlineSeconds ?? Infinity) * 1000;
    const isHeld = spec.suspend || (spec.concurrencyPolicy === 'Forbid' && active.length > 0);
    if (isNew && isInTime && !isHeld) {
      const template = spec.jobTemplate;
      const job = Job.build({
        metadata: {
          name: `${metadata.name}-${due.getTime() / 60_000}`,
          labels: template.metadata?.labels,
          annotations: { ...template.metadata?.annotations, [SCHEDULED_AT]: due.toISOString() },
        },
        spec: template.spec,
      });
      active = spec.concurrencyPolicy === 'Replace' ? [job] : [job, ...active];
    }
    return {
      children: [
        ...active,
        ...succeeded.slice(0, spec.successfulJobsHistoryLimit),
        ...failed.slice(0, spec.failedJobsHistoryLimit),
      ],
      // A Job that is refused is not active.
      ifWritten: { status: { active: active.map((job) => job.metadata.name) } },
      status: { lastScheduleTime },
      requeueAfterMs: cron(spec.schedule, now).next().getTime() - now,
    };
  },
});
