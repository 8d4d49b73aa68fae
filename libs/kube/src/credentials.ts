import { readFile } from 'node:fs/promises';
import type { RequestOptions } from 'node:https';
import { messageOf } from '@stocktake/core';
import type { ProxyAgent } from 'undici';
import type { ExecCredential } from './exec-plugin.ts';
import {
  loadKubeconfig,
  type ConnectOptions,
  type Kubeconfig,
  type UserEntry,
} from './kubeconfig.ts';
import { proxyFromEnvironment } from './proxy.ts';

export type { ConnectOptions };

export interface Credentials {
  headers: Record<string, string | string[]>;
  tls: Pick<RequestOptions, 'ca' | 'cert' | 'key' | 'servername' | 'rejectUnauthorized'>;
  /** In epoch milliseconds. */
  expiresAt: number;
}

export interface CredentialSource {
  server: URL;
  proxy?: { url: string; Agent: typeof ProxyAgent };
  /** The context's namespace, or the pod's. */
  namespace: string;
  current(): Promise<Credentials>;
  /** Forgets credentials that the server refused, so that files and plugins are asked again. */
  refused(credentials: Promise<Credentials>): void;
}

const RECHECK_MS = 30_000;
const EXEC_EXTENSION = 'client.authentication.k8s.io/exec';

/** A field that is given inline as `FIELD-data`, or as a file. */
async function contentOf(entry: object, field: string): Promise<string | undefined> {
  const { [`${field}-data`]: data, [field]: path } = entry as Record<string, string | undefined>;
  if (data) return Buffer.from(data, 'base64').toString();
  try {
    return path ? await readFile(path, 'utf8') : undefined;
  } catch (cause) {
    throw new Error(`kubeconfig: ${field}: ${messageOf(cause)}`, { cause });
  }
}

function impersonationOf(user: UserEntry): Credentials['headers'] {
  const extra = Object.entries(user['as-user-extra'] ?? {}).map(
    ([key, values]) => [`impersonate-extra-${encodeURIComponent(key)}`, values] as const,
  );
  const headers = [
    ['impersonate-user', user.as],
    ['impersonate-uid', user['as-uid']],
    ['impersonate-group', user['as-groups']],
    ...extra,
  ] as const;
  // The wire takes bytes, which the API server reads as UTF-8.
  const asBytes = (value: string) => Buffer.from(value).toString('latin1');
  return Object.fromEntries(
    headers.flatMap(([name, value]) =>
      value?.length ? [[name, [value].flat().map(asBytes)]] : [],
    ),
  );
}

interface Authorization {
  header?: string;
  expiresAt?: number;
}

async function askProvider({ user, userOrigin }: Kubeconfig): Promise<Authorization> {
  const provider = user['auth-provider'];
  if (provider?.name !== 'oidc')
    return { header: await (await import('./auth-provider.ts')).authorizationFrom(provider) };
  const { config: settings = {} } = provider;
  const ca = await contentOf(settings, 'idp-certificate-authority');
  const { token, expiresAt } = await (await import('./oidc.ts')).idToken(settings, ca, userOrigin);
  return { header: `Bearer ${token}`, expiresAt };
}

async function authorizationOf(config: Kubeconfig): Promise<Authorization> {
  const { user } = config;
  const fromFile = await contentOf(user, user.tokenFile ? 'tokenFile' : 'token-file').catch(
    (error: unknown) => {
      if (!user.token) throw error;
    },
  );
  const token = fromFile?.trim() || user.token?.trim();
  if (token) return { header: `Bearer ${token}` };
  if (user['auth-provider']) return askProvider(config);
  const pair = `${user.username}:${user.password ?? ''}`;
  return { header: user.username && `Basic ${Buffer.from(pair).toString('base64')}` };
}

async function askPlugin(
  { server, cluster, user }: Kubeconfig,
  ca: string | undefined,
): Promise<ExecCredential | undefined> {
  if (!user.exec) return undefined;
  return (await import('./exec-plugin.ts')).runPlugin(user.exec, {
    server: server.href.replace(/\/$/, ''),
    'tls-server-name': cluster['tls-server-name'],
    'insecure-skip-tls-verify': cluster['insecure-skip-tls-verify'] || undefined,
    'certificate-authority-data': ca && Buffer.from(ca).toString('base64'),
    'proxy-url': cluster['proxy-url'],
    config: cluster.extensions?.find(({ name }) => name === EXEC_EXTENSION)?.extension ?? null,
  });
}

/** A plugin may prompt, so it is asked again only when its answer expires or is refused. Files are read again regularly. */
function expiryOf(answer: ExecCredential | undefined, own: Authorization): number {
  return answer
    ? Date.parse(answer.expirationTimestamp ?? '') || Infinity
    : Math.min(Date.now() + RECHECK_MS, own.expiresAt ?? Infinity);
}

async function credentialsOf(config: Kubeconfig): Promise<Credentials> {
  const { server, cluster, user } = config;
  // As in kubectl, no credential is sent in the clear.
  if (server.protocol === 'http:')
    return { headers: impersonationOf(user), tls: {}, expiresAt: Infinity };
  const [ca, cert, key, own] = await Promise.all([
    contentOf(cluster, 'certificate-authority'),
    contentOf(user, 'client-certificate'),
    contentOf(user, 'client-key'),
    authorizationOf(config),
  ]);
  const answer = own.header || (cert && key) ? undefined : await askPlugin(config, ca);
  const authorization = answer?.token ? `Bearer ${answer.token.trim()}` : own.header;
  return {
    headers: { ...(authorization && { authorization }), ...impersonationOf(user) },
    tls: {
      ca,
      cert: answer?.clientCertificateData ?? cert,
      key: answer?.clientKeyData ?? key,
      servername: cluster['tls-server-name'] || undefined,
      rejectUnauthorized: cluster['insecure-skip-tls-verify'] !== true,
    },
    expiresAt: expiryOf(answer, own),
  };
}

export async function loadCredentials(options: ConnectOptions): Promise<CredentialSource> {
  const first = await loadKubeconfig(options);
  // A reload keeps to this context even if someone runs `kubectl config use-context`.
  const pinned = { ...options, context: first.context };
  let config = first;
  let mustReload = false;
  let cached: Promise<Credentials> | undefined;
  let expiresAt = 0;
  // A text cannot change.
  let lastSeen = options.kubeconfigText ? undefined : JSON.stringify(first);

  function refused(credentials: Promise<Credentials>): void {
    if (credentials === cached) [cached, mustReload] = [undefined, true];
  }

  /** Someone may have logged in again. If the file is as it was, the tokens that we refreshed are newer. */
  async function latest(): Promise<Kubeconfig> {
    if (!lastSeen || (!mustReload && !config.user['auth-provider'])) return config;
    const loaded = await loadKubeconfig(pinned).catch((error: unknown) => {
      if (mustReload) throw error;
    });
    const seen = JSON.stringify(loaded);
    if (loaded && seen !== lastSeen) [config, lastSeen] = [loaded, seen];
    mustReload = false;
    return config;
  }

  function current(): Promise<Credentials> {
    if (cached && Date.now() < expiresAt) return cached;
    expiresAt = Infinity;
    const fresh = latest().then(credentialsOf);
    fresh.then(
      (credentials) => (expiresAt = credentials.expiresAt),
      () => refused(fresh),
    );
    return (cached = fresh);
  }

  const { server, cluster, namespace, isInCluster } = first;
  const proxyUrl = cluster['proxy-url'] || (isInCluster ? undefined : proxyFromEnvironment(server));
  const proxy = proxyUrl
    ? { url: proxyUrl, Agent: (await import('./proxy-agent.ts')).ProxyAgent }
    : undefined;
  return { server, proxy, namespace, current, refused };
}
