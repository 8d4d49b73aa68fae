import type { RequestOptions } from 'node:https';
import type { KubeConfig } from '@kubernetes/client-node';

export interface ConnectOptions {
  /** Default: `KUBECONFIG`, then the in-cluster account, then `~/.kube/config`. */
  kubeconfig?: string;
  context?: string;
  /** Overrides the API server's address. */
  master?: string;
}

export interface Credentials {
  headers: Record<string, string>;
  tls: Pick<RequestOptions, 'ca' | 'cert' | 'key' | 'servername' | 'rejectUnauthorized'>;
}

export interface CredentialSource {
  server: URL;
  proxyUrl?: string;
  /** The context's namespace, or the pod's. */
  namespace: string;
  current(): Promise<Credentials>;
  /** Forgets credentials that the server refused, so that files and plugins are asked again. */
  refused(credentials: Promise<Credentials>): void;
}

const RECHECK_MS = 30_000;

async function credentialsOf(config: KubeConfig): Promise<Credentials> {
  const options: RequestOptions = {};
  await config.applyToHTTPSOptions(options);
  const { ca, cert, key, servername, rejectUnauthorized, auth } = options;
  const headers = Object.fromEntries(
    Object.entries(options.headers ?? {}).map(([name, value]) => [
      name.toLowerCase(),
      String(value).trim(),
    ]),
  );
  if (auth) headers.authorization = `Basic ${Buffer.from(auth).toString('base64')}`;
  return {
    headers,
    tls: { ca, cert, key, servername, rejectUnauthorized: rejectUnauthorized ?? true },
  };
}

export async function loadCredentials(options: ConnectOptions): Promise<CredentialSource> {
  const { loadKubeconfig } = await import('./kubeconfig.ts');
  const first = loadKubeconfig(options);
  const cluster = first.getCurrentCluster();
  // A reload keeps to this context even if someone runs `kubectl config use-context`.
  const pinned = { ...options, context: first.currentContext };
  let config: KubeConfig | undefined = first;
  let cached: Promise<Credentials> | undefined;
  let cachedAt = 0;

  function refused(credentials: Promise<Credentials>): void {
    if (credentials === cached) cached = config = undefined;
  }

  function current(): Promise<Credentials> {
    if (cached && performance.now() - cachedAt < RECHECK_MS) return cached;
    const fresh = credentialsOf((config ??= loadKubeconfig(pinned)));
    fresh.catch(() => refused(fresh));
    cachedAt = performance.now();
    return (cached = fresh);
  }

  return {
    server: new URL(cluster?.server ?? ''),
    proxyUrl: cluster?.proxyUrl,
    namespace: first.getContextObject(first.currentContext)?.namespace?.trim() || 'default',
    current,
    refused,
  };
}
