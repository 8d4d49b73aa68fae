import { existsSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { execa } from 'execa';
import { LOOPBACK } from '../control-plane/index.ts';
import { ensureBinary } from '../go-tools/index.ts';

/** A kind cluster of one node. Its kubeconfig is a file in the folder of the run that made it. */
export class KindCluster {
  readonly kubeconfig: string;
  /** What kind calls it. The folder's random name keeps it apart from any other on the machine. */
  readonly kindName: string;
  /** The name of its node, which is also that of the node's container. */
  readonly node: string;
  readonly #volumesFolder: string;
  readonly #configFile: string;

  constructor(
    folder: string,
    readonly name: string,
  ) {
    this.kubeconfig = join(folder, `${name}.kubeconfig`);
    this.#volumesFolder = join(folder, `${name}.volumes`);
    this.#configFile = join(folder, `${name}.json`);
    this.kindName = `${basename(folder).toLowerCase()}-${name}`;
    this.node = `${this.kindName}-control-plane`;
  }

  /** Whether a run with the same folder has made it. */
  exists(): boolean {
    return existsSync(this.#configFile);
  }

  async create(): Promise<void> {
    // The lab's node keeps its volumes in /tmp, which kind empties when a node restarts.
    const volumes = { hostPath: this.#volumesFolder, containerPath: '/tmp/hostpath_pv' };
    const config = {
      apiVersion: 'kind.x-k8s.io/v1alpha4',
      kind: 'Cluster',
      networking: { apiServerAddress: LOOPBACK },
      nodes: [{ role: 'control-plane', extraMounts: [volumes] }],
    };
    await mkdir(volumes.hostPath, { recursive: true });
    await writeFile(this.#configFile, JSON.stringify(config));
    await this.#kind('create', 'cluster', '--config', this.#configFile, '--wait', '5m');
  }

  async load(...images: string[]): Promise<void> {
    await this.#kind('load', 'docker-image', ...images);
  }

  /** Where the pods of other kind clusters reach its API server. */
  async internalUrl(): Promise<string> {
    const format = '{{.NetworkSettings.Networks.kind.IPAddress}}';
    const { stdout } = await execa('docker', ['inspect', '--format', format, this.node]);
    return `https://${stdout}:6443`;
  }

  /** Ends the node and all its pods at once, as a power cut would. Its disk stays. */
  async kill(): Promise<void> {
    await execa('docker', ['kill', this.node]);
  }

  /** Starts a node that was killed. Its API server answers some seconds later. */
  async start(): Promise<void> {
    await execa('docker', ['start', this.node]);
  }

  async delete(): Promise<void> {
    await this.#kind('delete', 'cluster');
    await rm(this.#configFile, { force: true });
  }

  async #kind(...args: string[]): Promise<void> {
    const env = { KUBECONFIG: this.kubeconfig, KIND_EXPERIMENTAL_PROVIDER: 'docker' };
    await execa(await ensureBinary('kind'), [...args, '--name', this.kindName], { env });
  }
}

/** One of the clusters that `npm run e2e:kind` or `e2e:fleet` has made for these tests. */
export function kindCluster(name: string): KindCluster {
  const folder = process.env.E2E_KIND_FOLDER;
  if (!folder) throw new Error('Run this through "npm run e2e:kind" or "npm run e2e:fleet".');
  return new KindCluster(folder, name);
}
