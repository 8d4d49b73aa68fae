import type { Deployment, Service, StatusOf } from '@stocktake/declarations';
import type { App } from '@stocktake/types';
import { appLabel, appLabelValue, servicePortOf, type Children } from './children.ts';

type Status = StatusOf<App>;

export function statusOf(app: App, observed: Children): Status {
  const { deployment, service } = observed;
  return {
    url: ingressUrl(app, observed) ?? serviceUrl(app, observed),
    replicas: deployment?.status?.replicas ?? 0,
    labelSelector: `${appLabel}=${appLabelValue(app)}`,
    deployment: deployment && deploymentStatus(deployment),
    service: service && serviceStatus(service),
  };
}

function deploymentStatus({ metadata, status = {} }: Deployment): Status['deployment'] {
  return {
    name: metadata.name,
    replicas: status.replicas ?? 0,
    updatedReplicas: status.updatedReplicas ?? 0,
    readyReplicas: status.readyReplicas ?? 0,
    availableReplicas: status.availableReplicas ?? 0,
    unavailableReplicas: status.unavailableReplicas ?? 0,
    conditions: status.conditions?.map(({ type, status, reason, message }) => ({
      type,
      status,
      reason,
      message,
    })),
  };
}

function serviceStatus({ metadata, spec, status }: Service): Status['service'] {
  const ingress = status?.loadBalancer?.ingress?.map(({ ip, hostname }) => ({ ip, hostname }));
  return {
    name: metadata.name,
    type: spec?.type,
    clusterIP: spec?.clusterIP,
    port: spec?.ports?.[0]?.port,
    nodePort: spec?.ports?.[0]?.nodePort,
    loadBalancer: ingress && { ingress },
  };
}

function balancerAddress(ingress: { ip?: string; hostname?: string }[] = []): string | undefined {
  const { hostname, ip } = ingress[0] ?? {};
  return hostname ?? (ip?.includes(':') ? `[${ip}]` : ip);
}

function ingressUrl(app: App, { ingress }: Children): string | undefined {
  const host =
    ingress?.spec?.rules?.[0]?.host ?? balancerAddress(ingress?.status?.loadBalancer?.ingress);
  const { tlsSecretName, path } = app.spec.ingress;
  return host && `${tlsSecretName ? 'https' : 'http'}://${host}${path === '/' ? '' : path}`;
}

function serviceUrl(app: App, { service }: Children): string | undefined {
  if (!service) return undefined;
  const host =
    balancerAddress(service.status?.loadBalancer?.ingress) ??
    `${service.metadata.name}.${service.metadata.namespace}.svc`;
  const port = servicePortOf(app);
  return port === 80 ? `http://${host}` : `http://${host}:${port}`;
}
