import { servedVersionsOf, typesFiles, typesModule } from '@stocktake/codegen';
import { groupOf, isRecord, messageOf, type KubeObject } from '@stocktake/core';
import { CustomResourceDefinition } from '@stocktake/declarations';
import { readObjects } from '@stocktake/files';
import { emit, type OutputOptions } from './emit.ts';

export interface TypesOptions extends OutputOptions {
  filename?: string[];
  kubeconfig?: string;
  context?: string;
  master?: string;
}

interface FoundCrd {
  object: KubeObject & { spec?: unknown };
  file?: string;
}

async function crdsInFiles(paths: string[]): Promise<FoundCrd[]> {
  const { group, kind } = CustomResourceDefinition;
  const objects = await readObjects(paths);
  return objects.filter(
    ({ object }) => object.kind === kind && groupOf(object.apiVersion) === group,
  );
}

async function crdsInCluster(options: TypesOptions): Promise<FoundCrd[]> {
  const { connect } = await import('stocktake');
  const connection = await connect({
    kubeconfig: options.kubeconfig ?? process.env.STOCKTAKE_KUBECONFIG,
    context: options.context ?? process.env.STOCKTAKE_CONTEXT,
    master: options.master ?? process.env.STOCKTAKE_MASTER,
  });
  const crds = await connection
    .client(CustomResourceDefinition)
    .list()
    .finally(() => connection.close());
  return crds.map((object) => ({ object }));
}

function answersTo({ object: { metadata, spec } }: FoundCrd, name: string): boolean {
  const { group, names } = isRecord(spec) ? spec : {};
  const { kind, plural } = isRecord(names) ? names : {};
  return [metadata.name, group, kind, plural].some(
    (known) => typeof known === 'string' && known.toLowerCase() === name.toLowerCase(),
  );
}

function versionsOf({ object, file }: FoundCrd) {
  try {
    return servedVersionsOf(object);
  } catch (cause) {
    const where = [file, object.metadata.name].filter(Boolean).join(': ');
    throw new Error(`${where}: ${messageOf(cause)}`, { cause });
  }
}

export async function generateTypes(names: string[], options: TypesOptions): Promise<void> {
  const { filename } = options;
  const found = await (filename ? crdsInFiles(filename) : crdsInCluster(options));
  const place = filename?.join(', ') ?? 'the cluster';
  if (found.length === 0) throw new Error(`there is no CustomResourceDefinition in ${place}`);
  const missing = names.find((name) => !found.some((crd) => answersTo(crd, name)));
  if (missing !== undefined) {
    const known = found.map(({ object }) => object.metadata.name).join(', ');
    throw new Error(`there is no CRD "${missing}" in ${place}: choose from ${known}`);
  }
  const chosen = found.filter((crd) => names.length === 0 || names.some((n) => answersTo(crd, n)));
  // Of two with one name the later wins, as it would with kubectl apply.
  const crds = [...new Map(chosen.map((crd) => [crd.object.metadata.name, crd])).values()].map(
    versionsOf,
  );
  await emit(
    { generator: 'types', whole: () => typesModule(crds), parts: () => typesFiles(crds) },
    options,
  );
}
