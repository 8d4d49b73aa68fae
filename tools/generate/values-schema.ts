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
const deployment = { replicas: count, resources };
const autoscaler = { enabled: on, minReplicas: positive, maxReplicas: positive };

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
});

// A value added since the first release is optional, as `helm upgrade --reuse-values` lacks it.
const values = strict({
  image: strict({
    repository: text.min(1),
    tag: text,
    pullPolicy: z.enum(['Always', 'IfNotPresent', 'Never']),
    pullSecrets: z.array(text),
  }),
  fullnameOverride: text,
  controllers: strict({
    feedInventory: strict({ enabled: on, reservedNamespace: label, divideInferred: on.optional() }),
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
  env: z.array(z.looseObject({ name: text })),
  podAnnotations: textMap,
  nodeSelector: textMap,
  tolerations: z.array(anyMap),
  affinity: anyMap,
  priorityClassName: text,
  watcher: strict(deployment),
  worker: strict({
    ...deployment,
    concurrency: positive,
    reconcileTimeoutSeconds: positive,
    hpa: strict({ ...autoscaler, targetCPUUtilizationPercentage: positive }),
    keda: strict({ ...autoscaler, targetDepth: positive, namespace: label, trigger: anyMap }),
  }),
  statusWriter: strict(deployment),
  webhook: strict({
    ...deployment,
    enabled: on,
    failurePolicy: z.enum(['Fail', 'Ignore']),
    url: text.regex(/^(https:\/\/.+)?$/),
    certManager: strict({ enabled: on, issuerRef: textMap }),
  }),
  redis: strict({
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
  // Helm adds this when the chart is another's dependency.
  global: anyMap.optional(),
});

export function valuesSchema(): string {
  return JSON.stringify(z.toJSONSchema(values, { target: 'draft-7' }));
}
