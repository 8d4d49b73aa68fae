import type { FieldProblem } from '@stocktake/declarations';
import { ingressHost, ingressNeedsService, serviceName, type App } from '@stocktake/types';
import { hostOf } from './children.ts';

/** The schema has filled in its own defaults, the Ingress being off among them. This adds names. */
export function withDefaults(app: App): App {
  const { name } = app.metadata;
  // With generateName there is no name yet.
  if (!name) return app;
  const { deployment, service, ingress } = app.spec;
  const serviceDefault = serviceName.safeParse(name).data;
  const spec = {
    ...app.spec,
    deployment: deployment && { ...deployment, name: deployment.name ?? name },
    service: service.enabled ? { ...service, name: service.name ?? serviceDefault } : service,
    ingress: ingress.enabled ? { ...ingress, name: ingress.name ?? name } : ingress,
  };
  return { ...app, spec };
}

export function problemsOf(app: App, domain: string | undefined): FieldProblem[] {
  const { service, ingress } = app.spec;
  const problems: FieldProblem[] = [];
  if (ingress.enabled && !service.enabled) {
    problems.push({ field: 'spec.ingress.enabled', message: ingressNeedsService });
  }
  if (service.enabled && !serviceName.safeParse(service.name ?? app.metadata.name).success) {
    problems.push({
      field: 'spec.service.name',
      message:
        "the App's name cannot name a Service: give one of up to 63 lower-case letters, digits and hyphens that starts with a letter",
    });
  }
  const host = ingress.enabled ? hostOf(app, domain) : undefined;
  if (host !== undefined && !ingressHost.safeParse(host).success) {
    problems.push({ field: 'spec.ingress.host', message: `${host} is not a host name: give one` });
  }
  return problems;
}
