import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { EnvVar } from 'kubernetes-types/core/v1.js';
import { freePort, LOOPBACK, type Cluster } from '../control-plane/index.ts';
import type { Pod } from './pod.ts';
import type { ServiceProxies } from './services.ts';

/** How to run a Pod's container as a local process. */
export interface Launch {
  argv: string[];
  env: Record<string, string>;
  cwd: string;
  /** The loopback port of each container port, by name and by number. */
  ports: Map<string | number, number>;
}

export interface Machine {
  cluster: Cluster;
  services: ServiceProxies;
  /** The entrypoint of each image that can run here, by repository. */
  images: Record<string, string[] | undefined>;
}

export function entrypointOf({ spec }: Pod, { images }: Machine): string[] | undefined {
  return images[spec.containers[0].image?.split(':')[0] ?? ''];
}

async function dataOf(
  cluster: Cluster,
  pod: Pod,
  kind: 'Secret' | 'ConfigMap',
  name?: string,
): Promise<Record<string, string>> {
  const found = await cluster.get<{ data?: Record<string, string> }>({
    apiVersion: 'v1',
    kind,
    namespace: pod.metadata.namespace,
    name,
  });
  if (!found) throw new Error(`${kind} ${name} does not exist yet`);
  const decode = (text: string) =>
    kind === 'Secret' ? Buffer.from(text, 'base64').toString() : text;
  return Object.fromEntries(
    Object.entries(found.data ?? {}).map(([key, text]) => [key, decode(text)]),
  );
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

/** Writes the volumes under `root`, and returns their mount paths. The token becomes a kubeconfig. */
async function mount(
  cluster: Cluster,
  pod: Pod,
  root: string,
): Promise<{ paths: string[]; kubeconfig?: string }> {
  const { namespace } = pod.metadata;
  const mounted: Awaited<ReturnType<typeof mount>> = { paths: [] };
  for (const { name, mountPath } of pod.spec.containers[0].volumeMounts ?? []) {
    const { secret, configMap, projected } =
      pod.spec.volumes?.find((volume) => volume.name === name) ?? {};
    await mkdir(join(root, mountPath), { recursive: true });
    if (projected) {
      const token = await cluster.serviceAccountToken(
        namespace,
        pod.spec.serviceAccountName ?? 'default',
      );
      mounted.kubeconfig = await cluster.writeKubeconfig(
        { token, namespace },
        join(root, 'kubeconfig'),
      );
      continue;
    }
    const files = await (secret
      ? dataOf(cluster, pod, 'Secret', secret.secretName)
      : dataOf(cluster, pod, 'ConfigMap', configMap?.name));
    for (const [file, text] of Object.entries(files))
      await writeFile(join(root, mountPath, file), text);
    mounted.paths.push(mountPath);
  }
  return mounted;
}

export async function prepareLaunch(pod: Pod, machine: Machine): Promise<Launch> {
  const { cluster, services } = machine;
  const [container] = pod.spec.containers;
  const root = join(cluster.dir, 'pods', pod.metadata.uid);
  await mkdir(root, { recursive: true });
  const { paths, kubeconfig = join(root, 'no-token') } = await mount(cluster, pod, root);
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
      .replace(/(?<=0\.0\.0\.0:)\d+/, localPort)
      .replace('0.0.0.0', LOOPBACK)
      .replace(/(?<=^|[=,])\/[^/,]+/g, (top) => (paths.includes(top) ? join(root, top) : top));
  }

  const env: Launch['env'] = { PATH: process.env.PATH ?? '', KUBECONFIG: kubeconfig };
  for (const variable of container.env ?? []) {
    const value = await valueOf(cluster, pod, variable);
    if (value !== undefined) env[variable.name] = await localize(value);
  }
  const words = [
    ...(container.command ?? entrypointOf(pod, machine) ?? []),
    ...(container.args ?? []),
  ];
  const argv = await Promise.all(
    words.map(async (word, at) => (words[at - 1] === '--port' ? localPort(word) : localize(word))),
  );
  return { argv, env, cwd: root, ports };
}
