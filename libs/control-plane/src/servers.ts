import { join } from 'node:path';
import { Daemon } from './daemon.ts';
import { freePort, LOOPBACK, retryOnPortRace } from './ports.ts';
import { programPath } from './programs.ts';

/** The files that the servers share, inside the cluster's temporary folder. */
export function filesIn(dir: string) {
  return {
    tokens: join(dir, 'tokens.csv'),
    signingKey: join(dir, 'service-account.key'),
    certDir: join(dir, 'certs'),
    // The API server writes its certificate here, followed by the CA that signed it.
    certificate: join(dir, 'certs', 'apiserver.crt'),
    kubeconfig: join(dir, 'kubeconfig'),
  };
}

export async function startEtcd(dir: string): Promise<{ daemon: Daemon; url: string }> {
  const binary = await programPath('etcd');
  return retryOnPortRace(async () => {
    const url = `http://${LOOPBACK}:${await freePort()}`;
    const peerUrl = `http://${LOOPBACK}:${await freePort()}`;
    const daemon = new Daemon('etcd', [
      binary,
      `--data-dir=${join(dir, `etcd-${new URL(url).port}`)}`,
      `--listen-client-urls=${url}`,
      `--advertise-client-urls=${url}`,
      `--listen-peer-urls=${peerUrl}`,
      `--initial-advertise-peer-urls=${peerUrl}`,
      `--initial-cluster=default=${peerUrl}`,
      '--unsafe-no-fsync',
    ]);
    // Its own word, since another cluster's etcd could answer on a port that this one lost.
    await daemon.waitUntil(() => daemon.tail(200).includes('ready to serve client requests'));
    return { daemon, url };
  });
}

export async function spawnApiServer(options: {
  dir: string;
  port: number;
  etcdUrl: string;
  args: string[];
}): Promise<Daemon> {
  const files = filesIn(options.dir);
  return new Daemon('kube-apiserver', [
    await programPath('kube-apiserver'),
    `--bind-address=${LOOPBACK}`,
    `--advertise-address=${LOOPBACK}`,
    `--secure-port=${options.port}`,
    `--etcd-servers=${options.etcdUrl}`,
    `--cert-dir=${files.certDir}`,
    `--token-auth-file=${files.tokens}`,
    '--authorization-mode=RBAC',
    '--enable-admission-plugins=OwnerReferencesPermissionEnforcement',
    '--service-account-issuer=https://kubernetes.default.svc',
    `--service-account-key-file=${files.signingKey}`,
    `--service-account-signing-key-file=${files.signingKey}`,
    '--endpoint-reconciler-type=none',
    // Two guards against traffic leaving the machine. A webhook registered by Service is looked
    // up among endpoints, of which there are none; and every Service IP is a loopback address.
    '--enable-aggregator-routing=true',
    '--service-cluster-ip-range=127.96.0.0/16',
    '--profiling=false',
    ...options.args,
  ]);
}

export async function startControllerManager(
  dir: string,
  controllers: string[],
  args: string[],
): Promise<Daemon> {
  const files = filesIn(dir);
  return new Daemon('kube-controller-manager', [
    await programPath('kube-controller-manager'),
    `--kubeconfig=${files.kubeconfig}`,
    `--controllers=${controllers.join(',')}`,
    `--root-ca-file=${files.certificate}`,
    `--service-account-private-key-file=${files.signingKey}`,
    '--secure-port=0',
    '--leader-elect=false',
    '--kube-api-qps=500',
    '--kube-api-burst=500',
    ...args,
  ]);
}
