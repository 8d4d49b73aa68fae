import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { createServer as createSecureServer, type ServerOptions } from 'node:https';
import type { AddressInfo } from 'node:net';
import { LOOPBACK } from '../control-plane/index.ts';

export async function serveOnLoopback(
  listener: RequestListener,
  tls?: ServerOptions,
): Promise<{ url: string; close(): void }> {
  const server = tls ? createSecureServer(tls, listener) : createServer(listener);
  await once(server.listen(0, LOOPBACK), 'listening');
  return {
    url: `${tls ? 'https' : 'http'}://${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  };
}
