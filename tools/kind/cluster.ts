import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { execa } from 'execa';
import { repoPath } from '../control-plane/index.ts';
import { ensureBinary } from '../go-tools/index.ts';

/** A kind cluster of one node. Its kubeconfig is a file in the folder of the run that made it. */
export class KindCluster {
  readonly kubeconfig: string;
  /** What kind calls it. The folder's random name keeps it apart from any other on the machine. */
  readonly kindName: string;
  /** The name of its node, which is also that of the node's container. */
  readonly node: string;

  constructor(
    folder: string,
    readonly name: string,
  ) {
    this.kubeconfig = join(folder, `${name}.kubeconfig`);
    this.kindName = `${basename(folder).toLowerCase()}-${name}`;
    this.node = `${this.kindName}-control-plane`;
  }

  /** Makes the cluster, unless an earlier run with the same folder has. */
  async ensure(): Promise<void> {
    if (existsSync(this.kubeconfig)) return;
    const config = repoPath('tools', 'kind', 'cluster.yaml');
    await this.#kind('create', 'cluster', '--config', config, '--wait', '5m');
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
