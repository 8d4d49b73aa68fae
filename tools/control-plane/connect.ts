import type { RequestOptions } from 'node:https';
import { Api } from '@stocktake/control-plane';

/** A client for whatever cluster and credentials the kubeconfig's current context names. */
export async function connect(kubeconfig: string): Promise<Api> {
  const { KubeConfig } = await import('@kubernetes/client-node');
  const config = new KubeConfig();
  config.loadFromFile(kubeconfig);
  const url = config.getCurrentCluster()?.server;
  if (!url) throw new Error(`${kubeconfig} has no current context.`);
  const options: RequestOptions = {};
  await config.applyToHTTPSOptions(options);
  const { ca, cert, key, rejectUnauthorized, servername } = options;
  const headers = options.headers as Record<string, string> | undefined;
  return new Api({ url, headers, tls: { ca, cert, key, rejectUnauthorized, servername } });
}
