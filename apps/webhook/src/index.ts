import { once } from 'node:events';
import { createServer, type Server } from 'node:https';
import { isIPv6, type AddressInfo } from 'node:net';
import { messageOf } from '@stocktake/core';
import type { Controller } from '@stocktake/declarations';
import type { Address, Logger, Role } from '@stocktake/runtime';
import type { Registry } from 'prom-client';
import { CertificateFiles } from './certificate-files.ts';
import { createHandler } from './handler.ts';
import { hooksOf } from './hooks.ts';
import { createMetrics } from './metrics.ts';
import { register, type LocalOptions } from './registration.ts';

export interface WebhookOptions {
  controllers: readonly Controller[];
  address: Address;
  /** Holds `tls.crt` and `tls.key`. Give this or `local`. */
  certDir?: string;
  /** Make a certificate, and register this process with the cluster until it stops. */
  local?: LocalOptions;
  log: Logger;
  registry: Registry;
}

/** The API server waits 30 s at most for a webhook. */
const REQUEST_TIMEOUT_MS = 30_000;
const DRAIN_MS = 5000;

const hostPort = (host: string, port: number) => `${isIPv6(host) ? `[${host}]` : host}:${port}`;

/** Serves the controllers' `default` and `validate` hooks as admission webhooks. */
export async function startWebhook(options: WebhookOptions): Promise<Role> {
  const { address, certDir, local, log } = options;
  if (!certDir === !local) throw new Error('the webhook needs either --cert-dir or --local');
  const hooks = hooksOf(options.controllers);
  const paths = hooks.map(({ path }) => path);
  const metrics = createMetrics(options.registry, paths);

  const localHost = ['0.0.0.0', '::', ''].includes(address.host) ? '127.0.0.1' : address.host;
  const files = certDir ? new CertificateFiles(certDir, metrics) : undefined;
  const certificate =
    (await files?.read()) ??
    (await (await import('./self-signed.ts')).selfSignedCertificate(localHost));

  const server = createServer(
    { ...certificate, requestTimeout: REQUEST_TIMEOUT_MS, headersTimeout: REQUEST_TIMEOUT_MS },
    createHandler(hooks, metrics, log),
  );
  // Longer than the API server keeps an idle connection, so that it never reuses a closed one.
  server.keepAliveTimeout = 120_000;
  const port = await listen(server, address);

  let unregister: (() => Promise<void>) | undefined;
  try {
    const origin = `https://${hostPort(localHost, port)}`;
    unregister =
      local && (await register(hooks, { origin, caCertificate: certificate.cert }, local));
  } catch (cause) {
    await close(server);
    throw new Error(`cannot register the local webhooks: ${messageOf(cause)}`, { cause });
  }
  const unfollow = files?.follow((latest) => server.setSecureContext(latest), log);
  log.info({ address: hostPort(address.host, port), paths }, 'serving admission webhooks');

  return {
    name: 'webhook',
    notReady: () => (server.listening ? undefined : 'not listening'),
    async stop() {
      unfollow?.();
      await unregister?.().catch((error) =>
        log.warn({ error: messageOf(error) }, 'cannot remove the local webhook configurations'),
      );
      await close(server);
    },
  };
}

async function listen(server: Server, { host, port }: Address): Promise<number> {
  try {
    await once(server.listen(port, host), 'listening');
    return (server.address() as AddressInfo).port;
  } catch (cause) {
    throw new Error(`--webhook-address: ${messageOf(cause)}: choose another address`, { cause });
  }
}

/** Lets the requests in hand finish, but does not wait on a stuck one. */
async function close(server: Server): Promise<void> {
  const idle = setInterval(() => server.closeIdleConnections(), 50);
  await once(server.close(), 'close', { signal: AbortSignal.timeout(DRAIN_MS) }).catch(() =>
    server.closeAllConnections(),
  );
  clearInterval(idle);
}
