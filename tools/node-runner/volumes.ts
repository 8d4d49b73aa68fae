import { mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Cluster } from '../control-plane/index.ts';
import type { Pod } from './pod.ts';

export async function dataOf(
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

/** Writes the Pod's Secrets and ConfigMaps under `root`, or brings them up to date. Returns their mount paths. */
export async function writeVolumes(cluster: Cluster, pod: Pod, root: string): Promise<string[]> {
  const paths: string[] = [];
  for (const { name, mountPath } of pod.spec.containers[0].volumeMounts ?? []) {
    const { secret, configMap } = pod.spec.volumes?.find((volume) => volume.name === name) ?? {};
    if (!secret && !configMap) continue;
    const files = await (secret
      ? dataOf(cluster, pod, 'Secret', secret.secretName)
      : dataOf(cluster, pod, 'ConfigMap', configMap?.name));
    const lacking = secret?.items?.find(({ key }) => !(key in files));
    if (lacking) throw new Error(`Secret ${secret?.secretName} has no ${lacking.key}`);
    await mkdir(join(root, mountPath), { recursive: true });
    for (const [file, text] of Object.entries(files)) {
      await writeFile(join(root, 'draft'), text);
      await rename(join(root, 'draft'), join(root, mountPath, file));
    }
    paths.push(mountPath);
  }
  return paths;
}

/** The Pod's token becomes a kubeconfig. Without a token, the file does not exist. */
export async function writeToken(
  cluster: Cluster,
  { metadata: { namespace }, spec }: Pod,
  root: string,
): Promise<string> {
  const path = join(root, 'kubeconfig');
  if (!spec.volumes?.some(({ projected }) => projected)) return path;
  const token = await cluster.serviceAccountToken(namespace, spec.serviceAccountName ?? 'default');
  return cluster.writeKubeconfig({ token, namespace }, path);
}
