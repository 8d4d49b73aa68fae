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
  reconcile({ metadata: { name }, spec: { message } }) {
    return {
      children: [ConfigMap.build({ metadata: { name }, data: { message } })],
      // If the ConfigMap is refused, or is someone else's, none of this is stored.
      ifWritten: {
        status: { message },
        conditions: [{ type: 'Ready', status: true, reason: 'Written' }],
      },
      events: [{ reason: 'Synced', message: 'The ConfigMap holds the message', onWrite: true }],
    };
  },
});
