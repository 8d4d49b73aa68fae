import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import {
  defineController,
  defineHook,
  defineMetric,
  defineResource,
  Pod,
  source,
  standardStatus,
  z,
} from 'stocktake';

/** On a Pod: the Channel whose image its first container runs. */
export const CHANNEL = 'releases.example.com/channel';

export const Channel = defineResource({
  group: 'releases.example.com',
  version: 'v1',
  kind: 'Channel',
  spec: z.object({ product: z.string().regex(/^[a-z][a-z0-9-]*$/) }),
  status: z.object({ ...standardStatus, image: z.string().optional() }),
});

const channels = source(Channel, { indexes: { product: ({ spec }) => [spec.product] } });
const announcements = defineMetric({
  type: 'counter',
  name: 'release_announcements_total',
  help: 'Releases that the release server has announced.',
});

async function askReleaseServer(path: string, signal: AbortSignal): Promise<Response> {
  const response = await fetch(new URL(path, process.env.RELEASE_SERVER), { signal });
  if (response.ok) return response;
  throw new Error(`the release server answered ${response.status} for ${path}`);
}

export const channelController = defineController({
  name: 'channel',
  for: channels,
  // Gentle on the release server.
  concurrency: 2,
  timeoutMs: 10_000,
  backoff: { firstMs: 1000, maxMs: 60_000 },

  /** The server names a product on each line. After a throw, this is called again. */
  async start(context) {
    const { body } = await askReleaseServer('/announcements', context.signal);
    // Whatever was announced while nobody listened.
    await context.enqueue(...(await context.list(channels)));
    for await (const product of createInterface(Readable.from(body ?? []))) {
      context.record(announcements, 1);
      await context.enqueue(...(await context.find(channels, 'product', product)));
    }
    throw new Error('the release server hung up');
  },

  async reconcile({ spec }, { signal }) {
    const image = await (await askReleaseServer(`/latest/${spec.product}`, signal)).text();
    return { status: { image }, conditions: [{ type: 'Ready', status: true, reason: 'Resolved' }] };
  },
});

export const podImages = defineHook({
  name: 'pod-images',
  for: Pod,
  operations: ['CREATE'],
  objectSelector: CHANNEL,
  permissions: [{ resource: Channel, verbs: ['get'] }],
  async default(pod, { client, warn }) {
    const name = pod.metadata.labels?.[CHANNEL];
    const image = name && (await client(Channel).get({ name }))?.status?.image;
    const [container] = pod.spec?.containers ?? [];
    if (container && image) container.image = image;
    else warn(`the Channel "${name}" has no image, so the pod keeps its own`);
    return pod;
  },
});

export const channelsInUse = defineHook({
  name: 'channels-in-use',
  for: Channel,
  operations: ['DELETE'],
  permissions: [{ resource: Pod, verbs: ['list'] }],
  async validate({ metadata: { name, namespace } }, { client, user }) {
    const [pod] = await client(Pod).list({ namespace, labelSelector: `${CHANNEL}=${name}` });
    if (!pod) return [];
    return [
      {
        field: 'metadata.name',
        message: `${user.username} must delete the Pod ${pod.metadata.name} first`,
      },
    ];
  },
});
