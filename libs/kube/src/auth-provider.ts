import type { RequestOptions } from 'node:https';
import { KubeConfig } from '@kubernetes/client-node';
import type { UserEntry } from './kubeconfig.ts';

/** The header from a cloud's `auth-provider`. The library keeps a refreshed token in the entry. */
export async function authorizationFrom(
  authProvider: UserEntry['auth-provider'],
): Promise<string | undefined> {
  const config = new KubeConfig();
  config.loadFromClusterAndUser(
    { name: 'cluster', server: 'https://unused.invalid', skipTLSVerify: false },
    { name: 'user', authProvider },
  );
  const options: RequestOptions = {};
  await config.applyToHTTPSOptions(options);
  return (options.headers as Record<string, string> | undefined)?.Authorization?.trim();
}
