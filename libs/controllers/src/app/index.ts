import { TerminalError } from '@stocktake/core';
import {
  defineController,
  Deployment,
  Ingress,
  Service,
  type Controller,
  type ReconcileContext,
  type ReconcileResult,
} from '@stocktake/declarations';
import { App, ingressHost } from '@stocktake/types';
import { problemsOf, withDefaults } from './admission.ts';
import { wantedChildren, type Children } from './children.ts';
import { conditionsOf, progressOf } from './progress.ts';
import { statusOf } from './status.ts';

export interface AppOptions {
  /** An Ingress with no host of its own gets `NAME.domain`. */
  domain?: string;
}

const dayMs = 24 * 60 * 60 * 1000;

export function appController({ domain }: AppOptions = {}): Controller<App> {
  if (domain && !ingressHost.safeParse(`app.${domain}`).success) {
    throw new Error(
      `the App domain ${JSON.stringify(domain)} is not a DNS name: use one like apps.example.com`,
    );
  }
  return defineController({
    name: 'app',
    for: App,
    owns: [Deployment, Service, Ingress],
    default: withDefaults,
    validate: (app) => problemsOf(app, domain),
    async reconcile(app, context) {
      const { suspend, expiresAt } = app.spec;
      if (suspend) return suspended();
      const remainingMs = expiresAt ? Date.parse(expiresAt) - context.now.getTime() : Infinity;
      if (remainingMs <= 0) return expired(app);

      const problems = problemsOf(app, domain).map(({ field, message }) => `${field}: ${message}`);
      if (problems.length > 0) throw new TerminalError('InvalidSpec', problems.join('; '));

      const wanted = wantedChildren(app, domain);
      const observed = await observe(wanted, context);
      return {
        children: [wanted.deployment, wanted.service, wanted.ingress].filter((child) => !!child),
        status: statusOf(app, observed),
        conditions: conditionsOf(progressOf(wanted, observed)),
        events: [{ reason: 'Synced', message: 'The children are in step', onWrite: true }],
        requeueAfterMs: expiresAt ? Math.min(remainingMs, dayMs) : undefined,
      };
    },
  });
}

async function observe(wanted: Children, context: ReconcileContext<App>): Promise<Children> {
  const [deployment, service, ingress] = await Promise.all([
    wanted.deployment && context.child(Deployment, wanted.deployment.metadata.name),
    wanted.service && context.child(Service, wanted.service.metadata.name),
    wanted.ingress && context.child(Ingress, wanted.ingress.metadata.name),
  ]);
  return { deployment, service, ingress };
}

function suspended(): ReconcileResult<App> {
  const notice = {
    reason: 'Suspended',
    message: 'Nothing is reconciled while spec.suspend is true',
  };
  return { conditions: conditionsOf({ state: 'Suspended', ...notice }), events: [notice] };
}

function expired(app: App): ReconcileResult<App> {
  const notice = {
    reason: 'Expired',
    message: `The App expired at ${app.spec.expiresAt}: extend spec.expiresAt to restore it`,
  };
  return {
    children: [],
    status: statusOf(app, {}),
    conditions: conditionsOf({ state: 'Stalled', ...notice }),
    events: [{ type: 'Warning', ...notice }],
  };
}
