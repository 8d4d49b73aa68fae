import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { EnvVar } from 'kubernetes-types/core/v1.js';
import { freePort, LOOPBACK, type Cluster } from '../control-plane/index.ts';
import type { Pod } from './pod.ts';
import type { ServiceProxies } from './services.ts';
import { dataOf, writeToken, writeVolumes } from './volumes.ts';

/** How to run a Pod's container as a local process. */
export interface Launch {
  argv: string[];
  env: Record<string, string>;
  cwd: string;
  /** Where its volumes are. */
  root: string;
  /** The loopback port of each container port, by name and by number. */
  ports: Map<string | number, number>;
}

export interface Machine {
  cluster: Cluster;
  services: ServiceProxies;
  images: Record<string, Image | undefined>;
}

interface Image {
  entrypoint: string[];
  workingFolder?: string;
}

export function imageOf({ spec }: Pod, { images }: Machine): Image | undefined {
  return images[spec.containers[0].image?.split(/[:@]/)[0] ?? ''];
}

async function valueOf(
  cluster: Cluster,
  pod: Pod,
  { name, value, valueFrom }: EnvVar,
): Promise<string | undefined> {
  if (!valueFrom) return value ?? '';
  const { secretKeyRef: reference } = valueFrom;
  if (!reference) throw new Error(`${name}: only value and secretKeyRef are supported`);
  const found = (await dataOf(cluster, pod, 'Secret', reference.name))[reference.key];
  if (found === undefined && !reference.optional)
    throw new Error(`Secret ${reference.name} has no ${reference.key}`);
  return found;
}

export async function prepareLaunch(pod: Pod, machine: Machine): Promise<Launch> {
  const { cluster, services } = machine;
  const [container] = pod.spec.containers;
  const root = join(cluster.dir, 'pods', pod.metadata.uid);
  await mkdir(root, { recursive: true });
  const paths = await writeVolumes(cluster, pod, root);
  const kubeconfig = await writeToken(cluster, pod, root);
  const image = imageOf(pod, machine);
  const ports: Launch['ports'] = new Map();
  for (const { name, containerPort } of container.ports ?? []) {
    const local = await freePort();
    ports.set(containerPort, local).set(name ?? containerPort, local);
  }

  const localPort = (port: string) => String(ports.get(Number(port)) ?? port);
  async function localize(text: string): Promise<string> {
    const [address, service, port] = /([a-z0-9-]+)\.[a-z0-9-]+\.svc:(\d+)/.exec(text) ?? [];
    if (address && service)
      return text.replace(address, await services.addressOf(service, Number(port)));
    return text
      .replace(
        /(?<=^|=)(?:0\.0\.0\.0)?:(\d+)$/,
        (_, port: string) => `${LOOPBACK}:${localPort(port)}`,
      )
      .replace(/^(\*|0\.0\.0\.0)$/, LOOPBACK)
      .replace(/^-::\*$/, '-::1')
      .replace(/(?<=^|[=,])\/[^/,]+/g, (top) => (paths.includes(top) ? join(root, top) : top));
  }

  const env: Launch['env'] = { PATH: process.env.PATH ?? '', KUBECONFIG: kubeconfig };
  for (const variable of container.env ?? []) {
    const value = await valueOf(cluster, pod, variable);
    if (value !== undefined) env[variable.name] = await localize(value);
  }
  const words = [...(container.command ?? image?.entrypoint ?? []), ...(container.args ?? [])];
  const argv = await Promise.all(
    words.map(async (word, at) => (words[at - 1] === '--port' ? localPort(word) : localize(word))),
  );
  return { argv, env, cwd: image?.workingFolder ?? root, root, ports };
}
