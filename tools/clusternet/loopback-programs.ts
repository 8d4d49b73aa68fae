// Starts Clusternet's programs as processes on loopback.
import { join } from 'node:path';
import { Daemon, freePort, LOOPBACK, type Cluster } from '../control-plane/index.ts';
import { gatesFlag, pathOf, SYSTEM_NAMESPACE, type Program } from './programs.ts';

async function start(
  program: Program,
  cluster: Cluster,
  args: string[],
  port?: number,
): Promise<Daemon> {
  const argv = [
    pathOf(program),
    `--kubeconfig=${cluster.kubeconfig}`,
    `--bind-address=${LOOPBACK}`,
    `--secure-port=${port ?? (await freePort())}`,
    `--leader-elect-resource-namespace=${SYSTEM_NAMESPACE}`,
    ...args,
  ];
  return new Daemon(`clusternet-${program}`, argv, { cwd: cluster.dir });
}

export async function startHub(parent: Cluster, port: number, more: string[]): Promise<Daemon> {
  const args = [
    '--leader-elect=false',
    gatesFlag('hub'),
    `--peer-advertise-address=${LOOPBACK}`,
    `--peer-port=${await freePort()}`,
    `--cert-dir=${join(parent.dir, 'hub')}`,
    '--enable-priority-and-fairness=false',
    `--authentication-kubeconfig=${parent.kubeconfig}`,
    `--authorization-kubeconfig=${parent.kubeconfig}`,
    '--authentication-skip-lookup',
    ...more,
  ];
  return start('hub', parent, args, port);
}

export function startScheduler(parent: Cluster): Promise<Daemon> {
  return start('scheduler', parent, ['--leader-elect=false', gatesFlag('scheduler')]);
}

export function startControllerManager(
  parent: Cluster,
  writesInventories: boolean,
): Promise<Daemon> {
  return start('controller-manager', parent, [
    '--leader-elect=false',
    '--controllers=*',
    gatesFlag('controller-manager', { FeedInventory: writesInventories }),
  ]);
}

/** It keeps leader election, since its Lease gives the cluster its id. */
export async function startAgent(
  child: Cluster,
  { name, isTunnelled = false }: { name: string; isTunnelled?: boolean },
  parent: Cluster,
): Promise<Daemon> {
  return start('agent', child, [
    `--cluster-reg-parent-url=${parent.url}`,
    `--cluster-reg-token=${parent.token}`,
    `--cluster-reg-name=${name}`,
    `--cluster-reg-namespace=${name}`,
    `--cluster-labels=site=${name}`,
    '--cluster-sync-mode=Pull',
    gatesFlag('agent'),
    `--predictor-direct-access=${!isTunnelled}`,
    `--predictor-port=${await freePort()}`,
    '--cluster-status-update-frequency=2s',
    '--cluster-status-collect-frequency=1s',
  ]);
}
