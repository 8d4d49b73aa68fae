import { join } from 'node:path';
import { execa } from 'execa';
import { theCluster } from '../../tools/kind/one-cluster.ts';
import { ensureBinary } from '../support/index.ts';

/** Runs kubectl against the kind cluster, and gives what it prints. */
export async function kubectl(...args) {
  const { kubeconfig } = theCluster();
  const env = { KUBECONFIG: kubeconfig, KUBECACHEDIR: join(kubeconfig, '..', 'cache') };
  return (await execa(await ensureBinary('kubectl'), args, { env })).stdout;
}
