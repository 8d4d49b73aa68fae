// Filling and emptying a control plane in etcd itself is far quicker than one request at a time.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster, KubeObject } from '../control-plane/index.ts';
import { inParallel } from '../workload/index.ts';

const OPERATIONS_AT_ONCE = 120;
const encode = (text: string) => Buffer.from(text).toString('base64');

async function call({ etcdUrl }: Cluster, method: string, body: object): Promise<void> {
  const response = await fetch(`${etcdUrl}/v3/kv/${method}`, {
    method: 'POST',
    body: JSON.stringify(body),
  });
  const answer = await response.text();
  if (!response.ok) throw new Error(`etcd refused ${method}: ${answer}`);
}

export async function removeAll(cluster: Cluster, ...prefixes: string[]): Promise<void> {
  for (const prefix of prefixes)
    await call(cluster, 'deleterange', {
      key: encode(`/registry/${prefix}/`),
      range_end: encode(`/registry/${prefix}0`),
    });
}

/** Stores custom resources as the API server returned them, once for each name, with that in place of `sampleName` and with new uids. */
export async function storeCopies(
  cluster: Cluster,
  samples: KubeObject[],
  sampleName: string,
  names: string[],
): Promise<void> {
  const paths = await Promise.all(samples.map((sample) => cluster.pathOf(sample)));
  const keys = paths.map((path) =>
    path.replace(/^\/apis\/([^/]+)\/[^/]+\/namespaces\/([^/]+)\/([^/]+)/, '/registry/$1/$3/$2'),
  );
  const texts = samples.map((sample) =>
    JSON.stringify({ ...sample, metadata: { ...sample.metadata, resourceVersion: undefined } }),
  );
  const putsFor = (name: string) => {
    const swaps = [
      [sampleName, name],
      ...samples.map(({ metadata }) => [String(metadata.uid), randomUUID()]),
    ] as [string, string][];
    const copy = (text = '') =>
      encode(swaps.reduce((result, [from, to]) => result.replaceAll(from, to), text));
    return keys.map((key, at) => ({ request_put: { key: copy(key), value: copy(texts[at]) } }));
  };
  const step = Math.floor(OPERATIONS_AT_ONCE / samples.length);
  await inParallel(
    Math.ceil(names.length / step),
    (at) =>
      call(cluster, 'txn', { success: names.slice(at * step, (at + 1) * step).flatMap(putsFor) }),
    1,
  );
  const isCached = (path: string) =>
    cluster.request('GET', `${path}?resourceVersion=0`).then(
      () => true,
      () => false,
    );
  for (const path of paths)
    while (!(await isCached(path.replace(sampleName, names.at(-1) ?? '')))) await sleep(200);
}
