import { once } from 'node:events';
import { errorFields } from '@stocktake/core';
import { createClient, KubeApi } from '@stocktake/kube';
import {
  createLogger,
  logEverythingAsJson,
  serveHealth,
  shutdownSignal,
  startTracing,
  type Logger,
  type Role,
} from '@stocktake/runtime';
import { collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import type { UserModules } from '../modules.ts';
import { loadVersioned } from './code-version.ts';
import type { ClusterOptions, WebhookFlags } from './options.ts';
import type { QueueRoleName } from './queue-roles.ts';

export type RoleName = QueueRoleName | 'webhook';

interface Shared extends UserModules {
  log: Logger;
  registry: Registry;
}

async function startWebhookRole(
  options: ClusterOptions & WebhookFlags,
  shared: Shared,
  connected: KubeApi | undefined,
): Promise<Role> {
  const [{ startWebhook }, { allHooks }] = await Promise.all([
    import('@stocktake/webhook'),
    import('@stocktake/admission'),
  ]);
  const hooks = allHooks(shared.controllers, shared.hooks);
  const needsApi = hooks.some(({ permissions }) => permissions?.length);
  const api =
    connected ??
    (needsApi
      ? await KubeApi.connect(options).catch(
          (error: unknown) =>
            void shared.log.warn(errorFields(error), 'hooks cannot use context.client'),
        )
      : undefined);
  const { instance, namespace: namespaces, certDir, webhookAddress } = options;
  const local =
    options.local && api
      ? { client: createClient(api, 'stocktake'), instance, namespaces }
      : undefined;
  return startWebhook({
    ...shared,
    hooks,
    api,
    address: webhookAddress ?? { host: '127.0.0.1', port: 9443 },
    certDir,
    certDelayMs: (options.certDelay ?? 0) * 1000,
    local,
  });
}

function serviceNameOf([only, ...more]: RoleName[]): string {
  if (more.length > 0) return 'stocktake';
  return `stocktake-${only === 'worker' ? 'reconciler-worker' : only}`;
}

/** Runs roles in this process until a signal, and then drains them. */
export async function hostRoles(
  names: RoleName[],
  options: ClusterOptions & WebhookFlags,
): Promise<void> {
  const log = await createLogger(options.logLevel);
  logEverythingAsJson(log);
  const shutdown = shutdownSignal(log);
  // One controller's stray promise must not end the work on every other key.
  process.on('unhandledRejection', (error) =>
    log.error(errorFields(error), 'a promise failed with nobody waiting for it'),
  );

  const queueRoles = names.filter((name) => name !== 'webhook');
  const [{ operator, codeVersion }, api, queues, tracing] = await Promise.all([
    loadVersioned(options, names.includes('watcher')),
    queueRoles.length > 0 || options.local ? KubeApi.connect(options) : undefined,
    queueRoles.length > 0 ? import('./queue-roles.ts') : undefined,
    startTracing(serviceNameOf(names), log),
  ]);
  const { controllers } = operator;
  const shared = { ...operator, log, registry: new Registry() };
  // At its default, the monitor wakes an idle process a hundred times a second.
  collectDefaultMetrics({ register: shared.registry, eventLoopMonitoringPrecision: 200 });
  const hosted = new Gauge({
    name: 'stocktake_role_up',
    help: '1 for each role that this process runs.',
    labelNames: ['role'],
    registers: [shared.registry],
  });

  const roles: Role[] = [];
  let phase: string | undefined = 'starting';
  const health = await serveHealth({
    address: options.healthAddress,
    roles,
    registry: shared.registry,
    notReady: () => phase,
  });
  log.info({ address: health.address }, 'serving health and metrics');

  let running;
  try {
    if (names.includes('webhook')) roles.push(await startWebhookRole(options, shared, api));
    running =
      api && (await queues?.startQueueRoles(queueRoles, options, { ...shared, api, codeVersion }));
    roles.push(...(running?.roles ?? []));
    phase = undefined;
    for (const role of names) hosted.set({ role }, 1);
    log.info(
      { roles: names, controllers: controllers.map(({ name }) => name), tracing: tracing.enabled },
      'started',
    );
    if (!shutdown.aborted) await once(shutdown, 'abort');
  } finally {
    phase = 'stopping';
    await Promise.all(roles.map((role) => role.stop()));
    await Promise.all([running?.close(), tracing.stop()]);
    health.close();
  }
  log.info('stopped');
  // A controller's own timers and sockets must not keep the process alive.
  process.exit(0);
}
