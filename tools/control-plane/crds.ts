import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseAllDocuments } from 'yaml';
import type { Api, KubeObject } from './api.ts';
import { repoPath, sharedPath } from './paths.ts';
import { runCli } from './stocktake.ts';

/**
 * `stocktake` is the crds/ folder. `clusternet` is stand-ins generated from our own types, and
 * `clusternet-real` is Clusternet's own, which only the compatibility suite may ask for.
 */
export type CrdSet = 'stocktake' | 'clusternet' | 'clusternet-real';

interface CrdSpec {
  group: string;
  names: { kind: string };
  versions: { name: string; served: boolean }[];
}

/** The objects of a multi-document YAML text. */
export function parseObjects(text: string): KubeObject[] {
  return parseAllDocuments(text).flatMap((document) => {
    if (document.errors[0]) throw document.errors[0];
    return (document.toJS() as KubeObject | null) ?? [];
  });
}

/** The objects of every YAML file in a folder. */
export async function readObjects(folder: string): Promise<KubeObject[]> {
  const files = (await readdir(folder)).filter((file) => /\.ya?ml$/.test(file)).sort();
  const texts = await Promise.all(files.map((file) => readFile(join(folder, file), 'utf8')));
  return texts.flatMap(parseObjects);
}

async function load(set: CrdSet | KubeObject): Promise<KubeObject[]> {
  if (typeof set !== 'string') return [set];
  if (set === 'stocktake') return readObjects(repoPath('crds'));
  if (set === 'clusternet-real') return readObjects(sharedPath('clusternet', 'crds'));
  const types = repoPath('libs', 'types', 'src', 'clusternet.ts');
  const { stdout } = await runCli(['generate', 'crds', '--module', types], { reject: true });
  return parseObjects(stdout);
}

/** Applies the CRDs and waits until each is served. */
export async function installCrds(api: Api, sets: (CrdSet | KubeObject)[]): Promise<void> {
  const crds = (await Promise.all(sets.map(load))).flat();
  for (const crd of crds) await api.apply(crd);
  await Promise.all(crds.map((crd) => waitUntilServed(api, crd.spec as CrdSpec)));
}

async function waitUntilServed(api: Api, { group, names, versions }: CrdSpec): Promise<void> {
  const apiVersion = `${group}/${versions.find(({ served }) => served)?.name}`;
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
