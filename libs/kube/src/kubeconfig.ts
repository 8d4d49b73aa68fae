import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { KubeConfig } from '@kubernetes/client-node';
import { messageOf } from '@stocktake/core';
import { load } from 'js-yaml';
import type { ConnectOptions } from './credentials.ts';

interface KubeconfigFile {
  users?: { user?: Record<string, unknown> }[];
}

function readKubeconfig(file: string): KubeConfig {
  const config = new KubeConfig();
  try {
    const parsed = (load(readFileSync(file, 'utf8')) ?? {}) as KubeconfigFile;
    // The library does not know kubectl's `tokenFile`, only its own provider for the same thing.
    for (const { user } of parsed.users ?? []) {
      if (typeof user?.tokenFile !== 'string') continue;
      user['auth-provider'] = {
        name: 'tokenFile',
        config: { tokenFile: resolve(dirname(file), user.tokenFile) },
      };
      delete user.token;
    }
    config.loadFromString(JSON.stringify(parsed));
  } catch (cause) {
    // A YAML error goes on to quote the file, which holds credentials.
    throw new Error(`kubeconfig ${file}: ${messageOf(cause).split('\n')[0]}`, { cause });
  }
  config.makePathsAbsolute(dirname(resolve(file)));
  return config;
}

/** As in kubectl, the first file to define a name wins; look-ups take the first match. */
function merge(files: string[]): KubeConfig {
  const configs = files.map(readKubeconfig);
  const merged = new KubeConfig();
  merged.loadFromOptions({
    clusters: configs.flatMap((config) => config.clusters),
    users: configs.flatMap((config) => config.users),
    contexts: configs.flatMap((config) => config.contexts),
    currentContext: configs.map((config) => config.currentContext).find(Boolean),
  });
  return merged;
}

function locate({ kubeconfig, master }: ConnectOptions): KubeConfig {
  if (kubeconfig) return merge([kubeconfig]);
  const listed = process.env.KUBECONFIG?.split(delimiter).filter(Boolean) ?? [];
  if (listed.length > 0) return merge(listed.some(existsSync) ? listed.filter(existsSync) : listed);
  const config = new KubeConfig();
  const home = join(homedir(), '.kube', 'config');
  if (process.env.KUBERNETES_SERVICE_HOST) config.loadFromCluster();
  else if (existsSync(home)) return merge([home]);
  else if (master)
    config.loadFromClusterAndUser(
      { name: 'master', server: master, skipTLSVerify: false },
      { name: 'anonymous' },
    );
  else
    throw new Error(
      'no cluster to connect to: pass --kubeconfig FILE, set KUBECONFIG, or create ~/.kube/config',
    );
  return config;
}

/** `--kubeconfig`, then `KUBECONFIG`, the in-cluster account and `~/.kube/config`. */
export function loadKubeconfig(options: ConnectOptions): KubeConfig {
  const config = locate(options);
  if (options.context) config.setCurrentContext(options.context);
  const cluster = config.getCurrentCluster();
  if (!cluster) {
    const known = config.contexts.map((context) => context.name).join(', ') || 'none';
    throw new Error(
      `kubeconfig: context "${config.currentContext ?? ''}" names no cluster: pass --context (known: ${known})`,
    );
  }
  const server = options.master ?? cluster.server;
  if (!/^https?:\/\//.test(server)) {
    throw new Error(`API server address "${server}": write it as https://HOST:PORT`);
  }
  // The library refuses plain HTTP, as `kubectl proxy` serves it, unless told to skip TLS checks.
  const skipTLSVerify = cluster.skipTLSVerify || server.startsWith('http:');
  config.clusters = [{ ...cluster, server, skipTLSVerify }];
  return config;
}
