import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Daemon, freePort, LOOPBACK, type Cluster } from '../control-plane/index.ts';

export const SYSTEM_NAMESPACE = 'clusternet-system';

const PROGRAMS = ['hub', 'scheduler', 'controller-manager', 'agent'] as const;
type Program = (typeof PROGRAMS)[number];

function pathOf(program: Program): string {
  return resolve(process.env.CLUSTERNET_BIN ?? '', `clusternet-${program}`);
}

export function requirePrograms(): void {
  if (process.env.CLUSTERNET_BIN && PROGRAMS.map(pathOf).every(existsSync)) return;
  const names = PROGRAMS.map((program) => `clusternet-${program}`).join(', ');
  throw new Error(`Set CLUSTERNET_BIN to a folder that holds ${names}.`);
}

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

// Every feature gate below is as Clusternet's own manifests set it, but for FeedInventory.

export async function startHub(parent: Cluster, port: number, more: string[]): Promise<Daemon> {
  const args = [
    '--leader-elect=false',
    '--feature-gates=SocketConnection=true,ShadowAPI=true',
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
  return start('scheduler', parent, [
    '--leader-elect=false',
    '--feature-gates=FailOver=true,FeasibleClustersToleration=true',
  ]);
}

export function startControllerManager(
  parent: Cluster,
  writesInventories: boolean,
): Promise<Daemon> {
  return start('controller-manager', parent, [
    '--leader-elect=false',
    '--controllers=*',
    `--feature-gates=SocketConnection=true,Deployer=true,FeedInUseProtection=true,ClusterInit=false,FeedInventory=${writesInventories}`,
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
    '--feature-gates=SocketConnection=true,AppPusher=true,Recovery=true,Predictor=true',
    `--predictor-direct-access=${!isTunnelled}`,
    `--predictor-port=${await freePort()}`,
    '--cluster-status-update-frequency=2s',
    '--cluster-status-collect-frequency=1s',
  ]);
}
