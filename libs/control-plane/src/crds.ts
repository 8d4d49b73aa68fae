import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseAllDocuments } from 'yaml';
import type { Api, KubeObject } from './api.ts';

interface CrdSpec {
  group: string;
  names: { kind: string };
  versions: { name: string; served: boolean; storage: boolean }[];
}

/** The objects of a multi-document YAML text. */
export function parseObjects(text: string): KubeObject[] {
  return parseAllDocuments(text).flatMap((document) => {
    if (document.errors[0]) throw document.errors[0];
    return (document.toJS() as KubeObject | null) ?? [];
  });
}

/** The objects of a YAML file, or of every one in a folder. */
export async function readObjects(path: string): Promise<KubeObject[]> {
  if ((await stat(path)).isFile()) return parseObjects(await readFile(path, 'utf8'));
  const files = (await readdir(path)).filter((file) => /\.ya?ml$/.test(file)).sort();
  const texts = await Promise.all(files.map((file) => readFile(join(path, file), 'utf8')));
  return texts.flatMap(parseObjects);
}

/** Applies the CRDs and waits until each is served. */
export async function installCrds(api: Api, crds: KubeObject[]): Promise<void> {
  for (const crd of crds) await api.apply(crd);
  await Promise.all(crds.map((crd) => waitUntilServed(api, crd.spec as CrdSpec)));
}

async function waitUntilServed(api: Api, { group, names, versions }: CrdSpec): Promise<void> {
  const served = versions.filter((version) => version.served);
  const apiVersion = `${group}/${(served.find(({ storage }) => storage) ?? served[0])?.name}`;
  const deadline = Date.now() + 60_000;
  for (;;) {
    try {
      await api.list({ apiVersion, kind: names.kind });
      return;
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(100);
    }
  }
}
