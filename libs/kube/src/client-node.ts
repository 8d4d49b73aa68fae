import { KubeConfig } from '@kubernetes/client-node';
import type { Credentials, CredentialSource } from './credentials.ts';

const NAME = 'stocktake';

/** The library would join several values with commas, and the API server take them for one name. */
function singleValued(headers: Credentials['headers']): Record<string, string> {
  const entries = Object.entries(headers).map(([name, value]) => {
    if (Array.isArray(value) && value.length > 1)
      throw new Error(`kubeconfig: client-node can send only one ${name}: impersonate with one`);
    return [name, String(value)] as const;
  });
  return Object.fromEntries(entries);
}

/** It holds no credential itself, and asks `source` at each request. */
export async function kubeConfigFor(source: CredentialSource): Promise<KubeConfig> {
  const { server, proxy, namespace } = source;
  const { tls } = await source.current();
  const config = new KubeConfig();
  config.loadFromOptions({
    clusters: [
      {
        name: NAME,
        server: server.href.replace(/\/$/, ''),
        // The library refuses plain HTTP without this.
        skipTLSVerify: !tls.rejectUnauthorized || server.protocol === 'http:',
        tlsServerName: tls.servername,
        proxyUrl: proxy?.url,
      },
    ],
    users: [{ name: NAME }],
    contexts: [{ name: NAME, cluster: NAME, user: NAME, namespace }],
    currentContext: NAME,
  });
  config.addAuthenticator({
    isAuthProvider: ({ name }) => name === NAME,
    async applyAuthentication(_user, options) {
      const {
        headers,
        tls: { ca, cert, key },
      } = await source.current();
      Object.assign(options, {
        ca,
        cert,
        key,
        headers: { ...options.headers, ...singleValued(headers) },
      });
    },
  });
  return config;
}
