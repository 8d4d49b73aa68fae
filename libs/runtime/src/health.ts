import { once } from 'node:events';
import { createServer, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Registry } from 'prom-client';
import type { Role } from './role.ts';

export interface Address {
  host: string;
  port: number;
}

export interface HealthOptions {
  /** Default: 127.0.0.1:8081, or a free port when that one is taken. */
  address?: Address;
  roles: readonly Role[];
  /** Why the process as a whole is not ready, such as that it is starting. */
  notReady(): string | undefined;
  registry: Registry;
}

function answer(response: ServerResponse, problems: (string | undefined)[]): void {
  const found = problems.filter((problem) => problem !== undefined);
  response.writeHead(found.length > 0 ? 503 : 200, { 'content-type': 'text/plain; charset=utf-8' });
  response.end(`${found.join('\n') || 'ok'}\n`);
}

async function listen(server: Server, { host, port }: Address): Promise<void> {
  await once(server.listen(port, host), 'listening');
}

/** Serves `/healthz`, `/readyz` and `/metrics`. `/readyz?role=NAME` asks one role alone. */
export async function serveHealth(
  options: HealthOptions,
): Promise<{ address: string; close(): void }> {
  const { roles, registry } = options;
  const named = (role: Role, problem?: string) => problem && `${role.name}: ${problem}`;
  const server = createServer((request, response) => {
    const [path, query] = request.url?.split('?') ?? [];
    const only = new URLSearchParams(query).get('role');
    switch (path) {
      case '/healthz':
        return answer(
          response,
          roles.map((role) => named(role, role.notAlive?.())),
        );
      case '/readyz':
        return answer(response, [
          options.notReady(),
          ...roles
            .filter(({ name }) => !only || name === only)
            .map((role) => named(role, role.notReady())),
        ]);
      case '/metrics':
        return void registry.metrics().then(
          (text) => response.writeHead(200, { 'content-type': registry.contentType }).end(text),
          (error) => answer(response, [String(error)]),
        );
      default:
        response.writeHead(404).end('not found: try /healthz, /readyz or /metrics\n');
    }
  });

  try {
    await listen(server, options.address ?? { host: '127.0.0.1', port: 8081 });
  } catch (cause) {
    if (options.address)
      throw new Error(`--health-address: ${(cause as Error).message}: choose another address`, {
        cause,
      });
    await listen(server, { host: '127.0.0.1', port: 0 });
  }
  const { address, port, family } = server.address() as AddressInfo;
  return {
    address: family === 'IPv6' ? `[${address}]:${port}` : `${address}:${port}`,
    close: () => server.close().closeAllConnections(),
  };
}
