// Runs a backup command once inside a pod, with client-node's Exec and the operator's own credentials.
import { once } from 'node:events';
import { Writable } from 'node:stream';
import type { V1Status } from '@kubernetes/client-node';
import {
  defineController,
  defineResource,
  Pod,
  standardStatus,
  z,
  type ObjectOf,
  type ReconcileContext,
} from 'stocktake';

export const Backup = defineResource({
  group: 'backup.example.com',
  version: 'v1',
  kind: 'Backup',
  spec: z.object({
    pod: z.string(),
    container: z.string(),
    command: z
      .array(z.string())
      .min(1)
      .describe('It may be run again, if a worker dies meanwhile.'),
  }),
  status: z.object({
    ...standardStatus,
    attempts: z.int().optional(),
    output: z.string().optional().describe('The end of what the command printed.'),
    completedAt: z.iso.datetime().optional(),
  }),
});
type Backup = ObjectOf<typeof Backup>;

const KEPT_OUTPUT = 1024;

async function runInPod({ metadata, spec }: Backup, context: ReconcileContext<Backup>) {
  // Imported here, so that only a worker with a backup to make loads it.
  const { Exec } = await import('@kubernetes/client-node');
  let output = '';
  let ending: V1Status | undefined;
  const collect = () =>
    new Writable({
      write(chunk: Buffer, _encoding, done) {
        output = (output + chunk.toString()).slice(-KEPT_OUTPUT);
        done();
      },
    });
  const socket = await new Exec(await context.kubeConfig()).exec(
    metadata.namespace ?? '',
    encodeURIComponent(spec.pod),
    spec.container,
    spec.command,
    collect(),
    collect(),
    null,
    false,
    (status) => (ending = status),
  );
  await once(socket, 'close', { signal: context.signal }).finally(() => socket.terminate());
  const problem = ending?.status === 'Success' ? undefined : (ending?.message ?? 'it was cut off');
  return { output, problem };
}

export const backupController = defineController({
  name: 'backup',
  for: Backup,
  timeoutMs: 3_600_000,
  backoff: { firstMs: 1000 },
  permissions: [{ resource: Pod, subresource: 'exec', verbs: ['get', 'create'] }],

  async reconcile(backup, context) {
    if (backup.status?.completedAt) return;
    const attempts = context.attempt;
    await context.report({
      addToStatus: { attempts },
      conditions: [{ type: 'Ready', status: 'Unknown', reason: 'Running' }],
    });
    const { output, problem } = await runInPod(backup, context);
    if (problem) return { status: { attempts, output }, error: new Error(problem) };
    return {
      status: { attempts, output, completedAt: new Date().toISOString() },
      conditions: [{ type: 'Ready', status: true, reason: 'Completed' }],
    };
  },
});
