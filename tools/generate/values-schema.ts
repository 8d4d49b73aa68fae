import { z } from 'zod';

const strict = z.strictObject;
const text = z.string();
const on = z.boolean();
const count = z.int().min(0);
const positive = z.int().min(1);
const anyMap = z.record(text, z.unknown());
const textMap = z.record(text, text);
const label = text.regex(/^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/);

const amounts = z.record(text, z.union([text, z.number()])).optional();
const resources = strict({ requests: amounts, limits: amounts });
const anyList = z.array(anyMap);
const podSettings = strict({
  env: z.array(z.looseObject({ name: text })),
  podLabels: textMap,
  podAnnotations: textMap,
  securityContext: anyMap,
  containerSecurityContext: anyMap,
  nodeSelector: textMap,
  tolerations: anyList,
  affinity: anyMap,
  topologySpreadConstraints: anyList,
  priorityClassName: text,
  extraVolumes: z.array(z.looseObject({ name: text })),
  extraVolumeMounts: z.array(z.looseObject({ name: text, mountPath: text })),
}).partial().shape;
const deployment = { replicas: count, resources, ...podSettings };
const autoscaler = {
  enabled: on,
  minReplicas: positive,
  maxReplicas: positive,
  behavior: anyMap.optional(),
};

const policyRules = z.array(anyMap);
const roleRules = strict({
  namespaced: policyRules,
  cluster: policyRules,
  pinned: z.record(text, policyRules),
}).partial();
const hook = strict({
  controller: label,
  types: z.array(z.enum(['mutate', 'validate'])),
  group: text,
  version: text,
  plural: text,
  operations: z.array(z.enum(['CREATE', 'UPDATE', 'DELETE'])).optional(),
  namespaceSelector: strict({ matchExpressions: anyList }).optional(),
  objectSelector: anyMap.optional(),
  failurePolicy: z.enum(['Fail', 'Ignore']).optional(),
  sideEffects: z.enum(['None', 'NoneOnDryRun']).optional(),
});

// A value added since the first release is optional, as `helm upgrade --reuse-values` lacks it.
const values = strict({
  profile: z.enum(['standard', 'compact']).optional(),
  image: strict({
    repository: text.min(1),
    tag: text,
    digest: text.regex(/^(sha256:[0-9a-f]{64})?$/).optional(),
    pullPolicy: z.enum(['Always', 'IfNotPresent', 'Never']),
    pullSecrets: z.array(text),
  }),
  fullnameOverride: text,
  controllers: strict({
    feedInventory: strict({
      enabled: on,
      reservedNamespace: label,
      divideInferred: on.optional(),
      renderCharts: on.optional(),
      deletionGuard: on.optional(),
    }),
    app: strict({ enabled: on, domain: text }),
    foo: strict({ enabled: on }),
  }),
  namespaces: z.array(label),
  modules: strict({
    files: z.record(text.regex(/^[\w.-]+\.m?[jt]s$/), text),
    paths: z.array(text),
    rules: z.record(
      label,
      z.partialRecord(z.enum(['watcher', 'worker', 'status-writer', 'webhook']), roleRules),
    ),
    webhooks: z.array(hook),
  }),
  crds: strict({ install: on }),
  logLevel: z.enum(['trace', 'debug', 'info', 'warn', 'error']),
  tracing: strict({
    endpoint: text.regex(/^(https?:\/\/.+)?$/),
    sampleRatio: z.union([z.number().min(0).max(1), text.regex(/^0?\.\d+$/)]),
  }),
  ...podSettings,
  compact: strict(deployment).partial().optional(),
  watcher: strict({ ...deployment, leaseSeconds: positive.optional() }),
  worker: strict({
    ...deployment,
    concurrency: positive,
    reconcileTimeoutSeconds: positive,
    lockSeconds: positive.optional(),
    hpa: strict({ ...autoscaler, targetCPUUtilizationPercentage: positive }),
    keda: strict({ ...autoscaler, targetDepth: positive, namespace: label, trigger: anyMap }),
  }),
  statusWriter: strict(deployment),
  webhook: strict({
    ...deployment,
    enabled: on,
    failurePolicy: z.enum(['Fail', 'Ignore']),
    url: text.regex(/^(https:\/\/.+)?$/),
    annotations: textMap.optional(),
    certificateRevision: z.union([text, count]).optional(),
    certificateDelaySeconds: positive.optional(),
    certManager: strict({ enabled: on, issuerRef: textMap }),
  }),
  redis: strict({
    ...podSettings,
    image: text.min(1),
    password: text,
    maxMemory: text.regex(/^\d+[kmg]b$/),
    networkPolicy: on,
    resources,
    external: strict({
      url: text.regex(/^(rediss?(\+(sentinel|cluster))?:\/\/.+)?$/),
      existingSecret: text,
      caSecret: text,
    }),
  }),
  monitoring: strict({ serviceMonitor: on, alerts: on, dashboard: on, labels: textMap }),
  // These two are for when the chart is another's dependency.
  enabled: on.optional(),
  global: anyMap.optional(),
});

export function valuesSchema(): string {
  return JSON.stringify(z.toJSONSchema(values, { target: 'draft-7' }));
}
