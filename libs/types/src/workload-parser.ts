import { defineResource, standardStatus, z, type ObjectOf } from '@stocktake/declarations';

const text = (description: string, max = 253) => z.string().min(1).max(max).describe(description);
const expression = (description: string) => text(description, 4096).optional();
const source = (what: string) => expression(`A JSON Pointer to ${what}, or CEL that gives it.`);

const podFields = {
  podTemplate: source('the pod template'),
  podSpec: source('the pod spec, for a kind that has no template around it'),
  resources: source('the requests and limits of a container that is in no pod template'),
  operatorResources: source('the requests and limits that the operator adds to every pod'),
  nodeSelector: source("the node selector, which replaces the template's"),
  tolerations: source("the tolerations, which replace the template's"),
  affinity: source("the affinity, which replaces the template's"),
  podLabels: source("the pods' labels, which replace the template's"),
};

const pod = z.object({
  name: text('What `stocktake explain` calls these pods.', 63),
  count: source('the number of such pods in one replica (default 1)'),
  ...podFields,
});

const variable = z.object({
  name: z
    .string()
    .max(63)
    .regex(/^[A-Za-z_]\w*$/, 'use letters, digits and underscores')
    .describe('Later expressions know the value as `vars.NAME`.'),
  expression: text('A JSON Pointer or CEL.', 4096),
});

const caution = z.object({
  when: expression('CEL. Default: always.'),
  ifDivided: z.boolean().optional().describe('Give it only when the count is divided.'),
  ifSplit: z
    .boolean()
    .optional()
    .describe('Give it only when a count above 1 is divided, and no annotation asked for that.'),
  message: text('Names the field, and says what may be wrong because of it.', 1024),
});

const follower = z.object({
  path: text('A JSON Pointer to the field, or CEL giving one or a list of them.', 4096),
  when: expression('CEL. Default: always.'),
  as: z
    .enum(['Share', 'Suspend'])
    .optional()
    .describe('Share (the default) divides a number. Suspend sets true where the share is 0.'),
  minimum: z.int32().min(0).optional().describe('The least that the API takes. Default: 0.'),
});

const replicaFields = {
  variables: z.array(variable).max(32).optional().describe('Named values, worked out in order.'),
  replicas: text('A JSON Pointer to the count. Only this field can be divided.', 1024).optional(),
  defaultReplicas: z
    .int32()
    .min(0)
    .optional()
    .describe('What runs when the count is absent. It is reported, and never divided.'),
  leastReplicas: z
    .int32()
    .min(0)
    .optional()
    .describe('The least count that the API takes. A share of 0 then gets a caution.'),
  effectiveReplicas: source('the number of replicas that run, where that is not the count itself'),
  readyReplicas: expression(
    'A JSON Pointer into the status, to the number of ready replicas, or CEL that gives it from `object.status`.',
  ),
  ...podFields,
  pods: z
    .array(pod)
    .min(1)
    .max(8)
    .optional()
    .describe('The pods of one replica, where a replica is more than one pod.'),
  follow: z
    .array(follower)
    .max(16)
    .optional()
    .describe(
      'Other fields, such as a floor or a partition, that follow the count into each cluster.',
    ),
  cautions: z
    .array(caution)
    .max(32)
    .optional()
    .describe('When the reading may be wrong. Each shows in the commands and as an Event.'),
};

const component = z.object({
  name: text('The name that the stocktake.dev/divide annotation uses.', 63).optional(),
  forEach: expression(
    'A JSON Pointer or CEL giving a list or map with one component for each entry. ' +
      'The other pointers then start at the entry, which CEL knows as `item`.',
  ),
  nameFrom: source("each entry's name (default: its key, or `name` and its index)"),
  when: expression('CEL. The component exists only if this is true.'),
  workload: source("a wrapped object, which its own kind's parser reads"),
  ...replicaFields,
});

const spec = z.object({
  target: z
    .object({
      group: z.string().max(253).describe('The API group; empty for the core group.'),
      kind: text('The kind, case-sensitive.', 63),
      versions: z
        .array(z.string().min(1).max(63))
        .max(32)
        .optional()
        .describe('The versions to read. Default: all.'),
    })
    .describe('The kind of workload that this parser reads.'),
  ...replicaFields,
  components: z
    .array(component)
    .min(1)
    .max(32)
    .optional()
    .describe('The parts of a workload that has several, each with a count and pods of its own.'),
  primaryComponent: text(
    'The component that the inventory describes, and that stocktake.dev/divide: "true" divides.',
  ).optional(),
  autoscaled: text(
    'A JSON Pointer to the field that autoscalers write, where that is not the count.',
    1024,
  ).optional(),
  reference: expression(
    'CEL giving the apiVersion, kind and name of another object, a list of such to try in turn, or null. ' +
      'Other expressions know that object as `referenced`.',
  ),
  keepWhole: z
    .array(
      z.object({
        when: expression('CEL. Default: always.'),
        reason: text('Why splitting would break the workload.', 1024),
      }),
    )
    .max(16)
    .optional()
    .describe('When the workload is not divided unless its annotation asks.'),
  notes: z
    .array(z.string().max(1024))
    .max(8)
    .optional()
    .describe('Remarks that `stocktake explain` prints for every object of the kind.'),
});

/** Teaches the FeedInventory controller a kind of workload, with no code, build or restart. */
export const WorkloadParser = defineResource({
  group: 'stocktake.dev',
  version: 'v1alpha1',
  kind: 'WorkloadParser',
  scope: 'Cluster',
  description: 'Says where a kind of workload keeps its replica count and its pods.',
  shortNames: ['wlp'],
  categories: ['stocktake'],
  spec,
  status: z.object({ ...standardStatus }),
  columns: [
    { name: 'Group', type: 'string', jsonPath: '.spec.target.group' },
    { name: 'Kind', type: 'string', jsonPath: '.spec.target.kind' },
    { name: 'Ready', type: 'string', jsonPath: '.status.conditions[?(@.type=="Ready")].status' },
    { name: 'Reason', type: 'string', jsonPath: '.status.conditions[?(@.type=="Ready")].reason' },
    { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
    {
      name: 'Message',
      type: 'string',
      jsonPath: '.status.conditions[?(@.type=="Ready")].message',
      priority: 1,
    },
  ],
});

export type WorkloadParser = ObjectOf<typeof WorkloadParser>;
export type WorkloadParserSpec = z.output<typeof spec>;
