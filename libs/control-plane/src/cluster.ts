import { generateKeyPairSync, randomBytes, randomUUID } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { Api, type KubeObject } from './api.ts';
import { installCrds, readObjects } from './crds.ts';
import type { Daemon } from './daemon.ts';
import { freePort, LOOPBACK, retryOnPortRace } from './ports.ts';
import { programPath } from './programs.ts';
import { filesIn, spawnApiServer, startControllerManager, startEtcd } from './servers.ts';
import { removeFolder, temporaryFolder } from './temporary.ts';

export interface ClusterOptions {
  /** Installed before kube-controller-manager starts, which would take 30 s to notice them. */
  crds?: (string | KubeObject)[];
  /** Finds the CRDs that a string names. Default: it is a file or a folder. */
  readCrds?: (name: string) => Promise<KubeObject[]>;
  /**
   * `true` collects garbage and finishes namespace deletions. A list adds further controllers,
   * such as `deployment-controller`. Default: no kube-controller-manager.
   */
  controllerManager?: boolean | string[];
  apiServerArgs?: string[];
  controllerManagerArgs?: string[];
}

export interface KubeconfigOptions {
  token?: string;
  /** Another address for the same server, such as a proxy in front of it. */
  server?: string;
  namespace?: string;
}

interface Parts {
  dir: string;
  port: number;
  token: string;
  ca: string;
  etcd: Daemon;
  etcdUrl: string;
  apiServer: Daemon;
  args: string[];
  readCrds: (name: string) => Promise<KubeObject[]>;
}

const BASE_CONTROLLERS = [
  'garbage-collector-controller',
  'namespace-controller',
  'serviceaccount-controller',
];

/** A real etcd and kube-apiserver on loopback, and an administrator's client for them. */
export class Cluster extends Api {
  /** A temporary folder that goes when the cluster stops. */
  readonly dir: string;
  /** The path of an administrator's kubeconfig. */
  readonly kubeconfig: string;
  readonly token: string;
  /** The PEM certificates that the API server is trusted by. */
  readonly ca: string;
  readonly etcdUrl: string;
  private controllerManager?: Daemon;

  constructor(private readonly parts: Parts) {
    super(connectionTo(parts));
    ({ dir: this.dir, token: this.token, ca: this.ca, etcdUrl: this.etcdUrl } = parts);
    this.kubeconfig = filesIn(parts.dir).kubeconfig;
  }

  get apiServerPid(): number {
    return this.parts.apiServer.pid;
  }

  async installCrds(...sets: (string | KubeObject)[]): Promise<void> {
    const read = async (set: string | KubeObject) =>
      typeof set === 'string' ? this.parts.readCrds(set) : [set];
    await installCrds(this, (await Promise.all(sets.map(read))).flat());
  }

  /** Runs kubectl as the administrator. Fails on a non-zero exit unless `reject` is false. */
  async kubectl(args: string[], options: { input?: string; reject?: boolean } = {}) {
    const flags = [`--kubeconfig=${this.kubeconfig}`, `--cache-dir=${join(this.dir, 'kubectl')}`];
    return execa(await programPath('kubectl'), [...flags, ...args], options);
  }

  /** Writes another kubeconfig for this cluster and returns its path. */
  async writeKubeconfig(
    { token = this.token, server = this.url, namespace }: KubeconfigOptions = {},
    path = join(this.dir, `kubeconfig-${randomUUID()}`),
  ): Promise<string> {
    const name = 'stocktake-local';
    const ca = Buffer.from(this.ca).toString('base64');
    const config = {
      apiVersion: 'v1',
      kind: 'Config',
      'current-context': name,
      clusters: [{ name, cluster: { server, 'certificate-authority-data': ca } }],
      users: [{ name, user: { token } }],
      contexts: [{ name, context: { cluster: name, user: name, namespace } }],
    };
    await writeFile(path, JSON.stringify(config), { mode: 0o600 });
    return path;
  }

  /** Starts kube-controller-manager, or starts it afresh so that it sees new CRDs at once. */
  async startControllerManager(
    extraControllers: string[] = [],
    args: string[] = [],
  ): Promise<void> {
    await this.controllerManager?.stop('SIGKILL');
    const controllers = [...BASE_CONTROLLERS, ...extraControllers];
    this.controllerManager = await startControllerManager(this.dir, controllers, args);
    const account = { apiVersion: 'v1', kind: 'ServiceAccount', name: 'default' };
    await this.controllerManager.waitUntil(async () => (await this.get(account)) !== undefined);
  }

  async stopApiServer(signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
    await this.parts.apiServer.stop(signal);
  }

  /** Stops the API server if it runs, and starts it on the same port with the same data. */
  async restartApiServer(): Promise<void> {
    await this.stopApiServer();
    this.parts.apiServer = await spawnApiServer(this.parts);
    await this.parts.apiServer.waitUntil(() => isReady(this));
  }

  async stop(): Promise<void> {
    // Nothing here is worth a graceful stop, which takes the API server up to a minute.
    const daemons = [this.controllerManager, this.parts.apiServer, this.parts.etcd];
    await Promise.all(daemons.map(async (daemon) => daemon?.stop('SIGKILL')));
    await this.close();
    removeFolder(this.dir);
  }
}

function connectionTo({ port, token, ca }: Pick<Parts, 'port' | 'token' | 'ca'>) {
  const headers = { authorization: `Bearer ${token}` };
  return { url: `https://${LOOPBACK}:${port}`, headers, tls: { ca } };
}

async function isReady(api: Api): Promise<boolean> {
  await api.request('GET', '/readyz');
  await api.request('GET', '/api/v1/namespaces/default');
  return true;
}

async function writeCredentials(dir: string): Promise<string> {
  // In the form of a bootstrap token, which is all that Clusternet's agent takes.
  const token = `${randomBytes(3).toString('hex')}.${randomBytes(8).toString('hex')}`;
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  await writeFile(filesIn(dir).signingKey, privateKey.export({ type: 'sec1', format: 'pem' }));
  await writeFile(filesIn(dir).tokens, `${token},admin,admin,system:masters\n`);
  return token;
}

async function startApiServer(base: Omit<Parts, 'port' | 'ca' | 'apiServer'>): Promise<Cluster> {
  const port = await freePort();
  const apiServer = await spawnApiServer({ ...base, port });
  let ca = '';
  await apiServer.waitUntil(async () => {
    ca = await readFile(filesIn(base.dir).certificate, 'utf8');
    const probe = new Api(connectionTo({ ...base, port, ca }));
    return isReady(probe).finally(() => probe.close());
  });
  return new Cluster({ ...base, port, ca, apiServer });
}

export async function startCluster(options: ClusterOptions = {}): Promise<Cluster> {
  const {
    crds = [],
    controllerManager = false,
    apiServerArgs: args = [],
    readCrds = readObjects,
  } = options;
  const dir = temporaryFolder('cluster');
  let etcd: Daemon | undefined;
  let cluster: Cluster | undefined;
  try {
    const token = await writeCredentials(dir);
    const { daemon, url: etcdUrl } = await startEtcd(dir);
    etcd = daemon;
    cluster = await retryOnPortRace(() =>
      startApiServer({ dir, token, etcd: daemon, etcdUrl, args, readCrds }),
    );
    await cluster.writeKubeconfig({}, cluster.kubeconfig);
    await cluster.installCrds(...crds);
    if (controllerManager) {
      const extra = controllerManager === true ? [] : controllerManager;
      await cluster.startControllerManager(extra, options.controllerManagerArgs);
    }
    return cluster;
  } catch (error) {
    await (cluster?.stop() ?? etcd?.stop('SIGKILL'));
    removeFolder(dir);
    throw error;
  }
}
