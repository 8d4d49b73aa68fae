import { randomBytes } from 'node:crypto';
import {
  defineController,
  defineResource,
  embedded,
  Job,
  quantity,
  Secret,
  Service,
  standardStatus,
  StatefulSet,
  withPolicy,
  z,
  type ObjectOf,
} from 'stocktake';

export const Database = defineResource({
  group: 'data.example.com',
  version: 'v1',
  kind: 'Database',
  spec: z.object({
    image: z.string(),
    storage: quantity().default('1Gi'),
    resources: embedded('ResourceRequirements').optional(),
    migrationImage: z
      .string()
      .optional()
      .describe('Runs once the database is up, and again when this changes.'),
    finalBackupImage: z
      .string()
      .optional()
      .describe('Must run to its end before the database may go.'),
  }),
  status: z.object(standardStatus),
});
type Database = ObjectOf<typeof Database>;

const passwordOf = (name: string) => ({
  name: 'PASSWORD',
  valueFrom: { secretKeyRef: { name, key: 'password' } },
});

function jobOf({ metadata: { name } }: Database, purpose: string, image: string): Job {
  const env = [{ name: 'HOST', value: name }, passwordOf(name)];
  return Job.build({
    metadata: { name: `${name}-${purpose}` },
    spec: {
      template: {
        spec: { restartPolicy: 'OnFailure', containers: [{ name: purpose, image, env }] },
      },
    },
  });
}

function serverOf({
  metadata: { name },
  spec: { image, resources, storage },
}: Database): StatefulSet {
  const labels = { database: name };
  const volumeMounts = [{ name: 'data', mountPath: '/data' }];
  return StatefulSet.build({
    metadata: { name },
    spec: {
      serviceName: name,
      selector: { matchLabels: labels },
      template: {
        metadata: { labels },
        spec: {
          containers: [{ name: 'server', image, resources, env: [passwordOf(name)], volumeMounts }],
        },
      },
      volumeClaimTemplates: [
        {
          metadata: { name: 'data' },
          spec: {
            accessModes: ['ReadWriteOnce'],
            resources: { requests: { storage: `${storage}` } },
          },
        },
      ],
    },
  });
}

export const databaseController = defineController({
  name: 'database',
  for: Database,
  owns: [Secret, Service, StatefulSet, Job],
  permissions: [{ resource: Job, verbs: ['get', 'create', 'delete'] }],

  async reconcile(database, context) {
    const [{ name }, { migrationImage }] = [database.metadata, database.spec];
    const isUp = Boolean((await context.child(StatefulSet, name))?.status?.readyReplicas);
    const password = Secret.build({
      metadata: { name },
      stringData: { password: randomBytes(24).toString('hex') },
    });
    const migrations = migrationImage ? [jobOf(database, 'migrate', migrationImage)] : [];
    return {
      children: [
        withPolicy(password, { update: 'never', keep: true }),
        Service.build({
          metadata: { name },
          spec: { clusterIP: 'None', selector: { database: name }, ports: [{ port: 5432 }] },
        }),
        // Claim templates cannot be edited. The pods keep running while their set is made again.
        withPolicy(serverOf(database), { update: 'recreate-orphaning' }),
        ...migrations.map((job) => withPolicy(job, { update: 'recreate', when: isUp })),
      ],
      ifWritten: {
        conditions: [{ type: 'Ready', status: isUp, reason: isUp ? 'Serving' : 'Starting' }],
      },
    };
  },

  finalizer: {
    name: 'data.example.com/final-backup',
    when: ({ spec }) => spec.finalBackupImage !== undefined,
    async cleanup(database, { client }) {
      const image = database.spec.finalBackupImage;
      if (!image) return;
      const backup = jobOf(database, 'final-backup', image);
      const job = (await client(Job).get(backup.metadata)) ?? (await client(Job).create(backup));
      if (job.status?.succeeded) return void (await client(Job).delete(job.metadata));
      return {
        conditions: [{ type: 'Ready', status: false, reason: 'BackingUp' }],
        requeueAfterMs: 2000,
      };
    },
  },
});
