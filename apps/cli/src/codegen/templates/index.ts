import { ConfigMap, defineController, defineResource, standardStatus, z } from 'stocktake';

export const HelloType = defineResource({
  group: 'foo.com',
  version: 'v1',
  kind: 'HelloType',
  spec: z.object({
    message: z.string().max(4096).describe('What to say.'),
  }),
  status: z.object({
    ...standardStatus,
    message: z.string().optional().describe('What the ConfigMap says now.'),
  }),
  columns: [{ name: 'Message', type: 'string', jsonPath: '.status.message' }],
});

/** Keeps a ConfigMap that holds each HelloType's message. */
export const helloController = defineController({
  name: 'hello',
  for: HelloType,
  owns: [ConfigMap],
  async reconcile({ metadata: { name }, spec: { message } }, context) {
    const current = await context.child(ConfigMap, name);
    const ready = current?.data?.message === message;
    return {
      children: [ConfigMap.build({ metadata: { name }, data: { message } })],
      status: { message: current?.data?.message },
      conditions: [{ type: 'Ready', status: ready, reason: ready ? 'Written' : 'Writing' }],
      events: [{ reason: 'Synced', message: 'The ConfigMap holds the message', onWrite: true }],
    };
  },
});
