import {
  defineResource,
  intOrString,
  keyedList,
  quantity,
  standardStatus,
  withRules,
  z,
  type ObjectOf,
} from '@stocktake/declarations';

const label = '[a-z0-9]([-a-z0-9]*[a-z0-9])?';
const objectName = z
  .string()
  .max(253)
  .regex(new RegExp(`^${label}(\\.${label})*$`));
const port = z.int().min(1).max(65535);

const exactlyOneOf = (...fields: string[]) => ({
  rule: `[${fields.map((field) => `has(self.${field})`).join(', ')}].exists_one(given, given)`,
  message: `give exactly one of ${fields.join(', ')}`,
});

const keyReference = z.object({
  name: objectName,
  key: z.string().min(1),
  optional: z.boolean().optional(),
});

const variableSource = z.object({
  secretKeyRef: keyReference.optional(),
  configMapKeyRef: keyReference.optional(),
  fieldRef: z.object({ apiVersion: z.string().optional(), fieldPath: z.string() }).optional(),
  resourceFieldRef: z.object({ resource: z.string(), divisor: z.string().optional() }).optional(),
});

const variable = withRules(
  z.object({
    name: z.string().min(1),
    value: z.string().optional(),
    valueFrom: withRules(variableSource, exactlyOneOf(...Object.keys(variableSource.shape)))
      .optional()
      .describe('Reads the value from a Secret, a ConfigMap or the pod.'),
  }),
  {
    rule: '!has(self.value) || !has(self.valueFrom)',
    message: 'give value or valueFrom, not both',
  },
);

const probePort = intOrString().optional().describe("Default: the container's port.");
const probe = withRules(
  z.object({
    httpGet: z
      .object({
        path: z.string().optional(),
        port: probePort,
        scheme: z.enum(['HTTP', 'HTTPS']).optional(),
        httpHeaders: z.array(z.object({ name: z.string(), value: z.string() })).optional(),
      })
      .optional(),
    tcpSocket: z.object({ port: probePort }).optional(),
    grpc: z.object({ port: port.optional(), service: z.string().optional() }).optional(),
    exec: z.object({ command: z.array(z.string()).min(1) }).optional(),
    initialDelaySeconds: z.int32().min(0).optional(),
    periodSeconds: z.int32().min(1).optional(),
    timeoutSeconds: z.int32().min(1).optional(),
    successThreshold: z.int32().min(1).optional(),
    failureThreshold: z.int32().min(1).optional(),
  }),
  exactlyOneOf('httpGet', 'tcpSocket', 'grpc', 'exec'),
);

const amounts = z.record(z.string(), quantity());

const deployment = z.object({
  name: objectName.optional().describe("Default: the App's name."),
  image: z.string().regex(/^\S+$/).describe('The container image.'),
  replicas: z
    .int32()
    .min(0)
    .optional()
    .describe(
      "How many pods to run. Leave it out to let an autoscaler set the Deployment's count.",
    ),
  port: port.default(80).describe('The port that the container listens on.'),
  env: keyedList(variable, 'name').max(1000).optional().describe("The container's environment."),
  resources: z
    .object({ requests: amounts.optional(), limits: amounts.optional() })
    .optional()
    .describe("The container's requests and limits."),
  probes: z
    .object({ readiness: probe.optional(), liveness: probe.optional(), startup: probe.optional() })
    .optional()
    .describe("The container's probes, written as in a pod."),
});

/** Kubernetes is stricter about a Service's name than about most. */
export const serviceName = z
  .string()
  .max(63)
  .regex(/^[a-z]([-a-z0-9]*[a-z0-9])?$/);

/** A host that an Ingress rule accepts. */
export const ingressHost = z
  .string()
  .max(253)
  .regex(new RegExp(`^(\\*\\.)?${label}(\\.${label})*$`));

const service = z.object({
  enabled: z.boolean().default(true).describe('Whether there is a Service.'),
  name: serviceName.optional().describe("Default: the App's name."),
  port: port.optional().describe("The port that clients use. Default: the container's, or 80."),
  type: z
    .enum(['ClusterIP', 'NodePort', 'LoadBalancer'])
    .default('ClusterIP')
    .describe('How the Service is exposed.'),
});

const ingress = z.object({
  enabled: z
    .boolean()
    .default(false)
    .describe('Whether there is an Ingress. It needs the Service.'),
  name: objectName.optional().describe("Default: the App's name."),
  host: ingressHost
    .optional()
    .describe("Default: the App's name under the configured domain, or any host if there is none."),
  path: z.string().regex(/^\//).default('/').describe('The path prefix to route.'),
  className: objectName.optional().describe("The IngressClass. Default: the cluster's."),
  tlsSecretName: objectName.optional().describe("The Secret that holds the host's certificate."),
});

export const ingressNeedsService =
  'an Ingress needs a Service: set spec.service.enabled to true, or spec.ingress.enabled to false';

const spec = withRules(
  z.object({
    deployment: deployment.optional().describe('The pods to run.'),
    service: service.prefault({}).describe('The Service in front of the pods. On by default.'),
    ingress: ingress.prefault({}).describe('The route from outside the cluster. Off by default.'),
    expiresAt: z.iso
      .datetime({ offset: true })
      .optional()
      .describe('When to remove the children. Moving it into the future restores them.'),
    suspend: z.boolean().optional().describe('Leave the children as they are, whatever changes.'),
  }),
  {
    rule: '!self.?ingress.?enabled.orValue(false) || self.?service.?enabled.orValue(true)',
    message: ingressNeedsService,
    fieldPath: '.ingress.enabled',
  },
);

const status = z.object({
  ...standardStatus,
  url: z.string().optional().describe("The Ingress's address, or else the Service's."),
  replicas: z.int().optional().describe('How many pods exist.'),
  labelSelector: z.string().optional().describe('Selects the pods, for autoscalers.'),
  deployment: z
    .object({
      name: z.string(),
      replicas: z.int(),
      updatedReplicas: z.int(),
      readyReplicas: z.int(),
      availableReplicas: z.int(),
      unavailableReplicas: z.int(),
      conditions: z
        .array(
          z.object({
            type: z.string(),
            status: z.string(),
            reason: z.string().optional(),
            message: z.string().optional(),
          }),
        )
        .optional(),
    })
    .optional()
    .describe("The Deployment's status."),
  service: z
    .object({
      name: z.string(),
      type: z.string().optional(),
      clusterIP: z.string().optional(),
      port: z.int().optional(),
      nodePort: z.int().optional(),
      loadBalancer: z
        .object({
          ingress: z.array(
            z.object({ ip: z.string().optional(), hostname: z.string().optional() }),
          ),
        })
        .optional(),
    })
    .optional()
    .describe("The Service's addresses and status."),
});

const ready = '.status.conditions[?(@.type=="Ready")]';

export const App = defineResource({
  group: 'stocktake.dev',
  version: 'v1alpha1',
  kind: 'App',
  description: 'An image that runs as a Deployment, with a Service and an Ingress in front of it.',
  spec: spec.prefault({}).describe('What to run, and how it is reached.'),
  status,
  scale: {
    specReplicasPath: '.spec.deployment.replicas',
    statusReplicasPath: '.status.replicas',
    labelSelectorPath: '.status.labelSelector',
  },
  columns: [
    { name: 'Ready', type: 'string', jsonPath: `${ready}.status` },
    { name: 'Reason', type: 'string', jsonPath: `${ready}.reason` },
    { name: 'Available', type: 'integer', jsonPath: '.status.deployment.availableReplicas' },
    { name: 'Image', type: 'string', jsonPath: '.spec.deployment.image' },
    { name: 'URL', type: 'string', jsonPath: '.status.url' },
    { name: 'Expires', type: 'string', jsonPath: '.spec.expiresAt', priority: 1 },
    { name: 'Message', type: 'string', jsonPath: `${ready}.message`, priority: 1 },
  ],
});

export type App = ObjectOf<typeof App>;
