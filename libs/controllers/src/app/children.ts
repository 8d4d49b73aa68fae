import { createHash } from 'node:crypto';
import type { KubeObject, ObjectMeta } from '@stocktake/core';
import { Deployment, Ingress, Service } from '@stocktake/declarations';
import type { App } from '@stocktake/types';

type DeploymentPart = NonNullable<App['spec']['deployment']>;
type Probe = NonNullable<DeploymentPart['probes']>['readiness'];

export interface Children {
  deployment?: Deployment;
  service?: Service;
  ingress?: Ingress;
}

export const appLabel = 'stocktake.dev/app';
const specAnnotation = 'stocktake.dev/spec';
const portName = 'http';

const digest = (text: string) => createHash('sha256').update(text).digest('hex').slice(0, 16);

/** A label value stops at 63 characters. No name holds `_`, so a shortened one is still unique. */
export function appLabelValue({ metadata: { name } }: App): string {
  return name.length <= 63 ? name : `${name.slice(0, 46)}_${digest(name)}`;
}

export function hostOf(app: App, domain: string | undefined): string | undefined {
  return app.spec.ingress.host ?? (domain ? `${app.metadata.name}.${domain}` : undefined);
}

export function servicePortOf({ spec }: App): number {
  return spec.service.port ?? spec.deployment?.port ?? 80;
}

export function wantedChildren(app: App, domain: string | undefined): Children {
  const { deployment, service, ingress } = app.spec;
  return {
    deployment: deployment && deploymentOf(app, deployment),
    service: service.enabled ? serviceOf(app) : undefined,
    ingress: ingress.enabled ? ingressOf(app, hostOf(app, domain)) : undefined,
  };
}

/** Whether the child in the cluster was made from the App as it is now, not an earlier version. */
export function isCurrent(
  observed: KubeObject | undefined,
  wanted: KubeObject | undefined,
): boolean {
  const stampOf = (child?: KubeObject) => child?.metadata.annotations?.[specAnnotation];
  return stampOf(observed) === stampOf(wanted);
}

function childOf<Spec>(
  app: App,
  name: string | undefined,
  spec: Spec,
): { metadata: ObjectMeta; spec: Spec } {
  const metadata = {
    name: name ?? app.metadata.name,
    labels: { [appLabel]: appLabelValue(app), 'app.kubernetes.io/managed-by': 'stocktake' },
    annotations: { [specAnnotation]: digest(JSON.stringify(spec)) },
  };
  return { metadata, spec };
}

function deploymentOf(app: App, part: DeploymentPart): Deployment {
  const labels = { [appLabel]: appLabelValue(app) };
  const container = {
    name: 'app',
    image: part.image,
    ports: [{ name: portName, containerPort: part.port, protocol: 'TCP' }],
    env: part.env,
    resources: part.resources && {
      requests: asText(part.resources.requests),
      limits: asText(part.resources.limits),
    },
    readinessProbe: probeOf(part.probes?.readiness, part.port),
    livenessProbe: probeOf(part.probes?.liveness, part.port),
    startupProbe: probeOf(part.probes?.startup, part.port),
  };
  return Deployment.build(
    childOf(app, part.name, {
      // Left out, the count is not ours, and an autoscaler may set it.
      replicas: part.replicas,
      selector: { matchLabels: labels },
      template: { metadata: { labels }, spec: { containers: [container] } },
    }),
  );
}

function asText(amounts: Record<string, string | number> | undefined) {
  return (
    amounts &&
    Object.fromEntries(Object.entries(amounts).map(([name, amount]) => [name, String(amount)]))
  );
}

function probeOf(probe: Probe, port: number) {
  if (!probe) return undefined;
  const { httpGet, tcpSocket, grpc } = probe;
  return {
    ...probe,
    httpGet: httpGet && { ...httpGet, port: httpGet.port ?? port },
    tcpSocket: tcpSocket && { port: tcpSocket.port ?? port },
    grpc: grpc && { ...grpc, port: grpc.port ?? port },
  };
}

function serviceOf(app: App): Service {
  const { deployment, service } = app.spec;
  const port = servicePortOf(app);
  // By name, so that old and new pods both get traffic while a change of port rolls out.
  const targetPort = deployment ? portName : port;
  return Service.build(
    childOf(app, service.name, {
      type: service.type,
      selector: { [appLabel]: appLabelValue(app) },
      ports: [{ name: portName, port, targetPort, protocol: 'TCP' }],
    }),
  );
}

function ingressOf(app: App, host: string | undefined): Ingress {
  const { name, path, className, tlsSecretName } = app.spec.ingress;
  const service = {
    name: app.spec.service.name ?? app.metadata.name,
    port: { number: servicePortOf(app) },
  };
  return Ingress.build(
    childOf(app, name, {
      ingressClassName: className,
      rules: [{ host, http: { paths: [{ path, pathType: 'Prefix', backend: { service } }] } }],
      tls: tlsSecretName
        ? [{ secretName: tlsSecretName, hosts: host ? [host] : undefined }]
        : undefined,
    }),
  );
}
