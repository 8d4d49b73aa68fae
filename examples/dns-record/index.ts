// A record in a service outside the cluster, whose create is not idempotent and which takes ten requests a second.
import {
  defineController,
  defineResource,
  standardStatus,
  TerminalError,
  z,
  type ReconcileContext,
} from 'stocktake';

export const DnsRecord = defineResource({
  group: 'dns.example.com',
  version: 'v1',
  kind: 'DnsRecord',
  spec: z.object({ host: z.string(), address: z.string() }),
  status: z.object({
    ...standardStatus,
    id: z.string().optional().describe("The record's id in the service."),
  }),
});

const created = z.object({ id: z.string() });

async function request(
  { pause, signal }: Pick<ReconcileContext, 'pause' | 'signal'>,
  method: 'POST' | 'PUT' | 'DELETE',
  path: string,
  body?: object,
): Promise<string> {
  const url = new URL(path, process.env.DNS_SERVICE);
  const response = await fetch(url, { method, body: JSON.stringify(body), signal });
  const text = await response.text();
  if (response.ok || (method === 'DELETE' && response.status === 404)) return text;
  if (response.status === 400) throw new TerminalError('Refused', `spec: ${text}`);
  if (response.status === 429)
    await pause(1000 * (Number(response.headers.get('retry-after')) || 1));
  throw new Error(`${method} ${path}: ${response.status} ${text}`);
}

const pathOf = (id: string) => `/records/${encodeURIComponent(id)}`;

export const recordController = defineController({
  name: 'dns-record',
  for: DnsRecord,
  // A reconcile makes two requests. The rest is room for those of a slow one to arrive with the next one's.
  limits: { perSecond: 2 },

  async reconcile({ spec, status }, context) {
    let id = status?.id;
    if (!id) {
      ({ id } = created.parse(JSON.parse(await request(context, 'POST', '/records'))));
      // From here on, a crash cannot lose the id.
      await context.report({ addToStatus: { id } });
    }
    await request(context, 'PUT', pathOf(id), spec);
    return { conditions: [{ type: 'Ready', status: true, reason: 'Published' }] };
  },

  finalizer: {
    name: 'dns.example.com/record',
    async cleanup({ status }, context) {
      if (status?.id) await request(context, 'DELETE', pathOf(status.id));
    },
  },
});
