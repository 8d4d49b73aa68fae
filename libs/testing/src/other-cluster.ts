import { readFile } from 'node:fs/promises';
import type { ClusterClient } from '@stocktake/declarations';
import { connect } from '@stocktake/kube/connect';

/** A cluster in which no operator runs. */
export interface OtherCluster {
  /** An administrator's client. */
  client: ClusterClient;
  /** An administrator's kubeconfig, to put into a Secret. */
  kubeconfigText: string;
  /** Makes its API server hang: it takes connections, and answers nothing. */
  freeze(): void;
  thaw(): void;
}

export async function startOtherCluster(
  crds: string[] | undefined,
  defer: (stop: () => unknown) => void,
): Promise<OtherCluster> {
  const { startCluster } = await import('@stocktake/control-plane');
  const cluster = await startCluster({ crds });
  defer(() => cluster.stop());
  const connection = await connect({ kubeconfig: cluster.kubeconfig, fieldManager: 'test' });
  defer(() => connection.close());
  return {
    client: connection.client,
    kubeconfigText: await readFile(cluster.kubeconfig, 'utf8'),
    freeze: () => void process.kill(cluster.apiServerPid, 'SIGSTOP'),
    thaw: () => void process.kill(cluster.apiServerPid, 'SIGCONT'),
  };
}
