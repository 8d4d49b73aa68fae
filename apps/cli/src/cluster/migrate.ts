import { isApiError, jsonEqual, messageOf, unlessNotFound, type KubeObject } from '@stocktake/core';
import {
  CustomResourceDefinition,
  externalResource,
  resourceName,
  type Resource,
  type Scope,
} from '@stocktake/declarations';
import { KubeApi, listPages, targetOf, versionGuard } from '@stocktake/kube';
import { describeObject } from '@stocktake/planner';
import { loadModules } from '../modules.ts';
import { printable } from '../table.ts';
import { UsageError } from '../usage-error.ts';
import type { ClusterOptions } from './options.ts';

interface CrdState {
  spec: {
    group: string;
    scope: Scope;
    names: { kind: string; plural: string };
    versions: { name: string; storage: boolean; served: boolean }[];
  };
  status?: { storedVersions?: string[] };
}

const AT_ONCE = 16;
const MAX_CONFLICTS = 5;

/**
 * A write that changes nothing still stores the object afresh, if it is stored in another version. And once a
 * version is gone, an entry of `managedFields` that names it makes every server-side apply fail.
 */
async function rewrite(api: KubeApi, resource: Resource, listed: KubeObject, apiVersion: string) {
  const target = targetOf(resource, listed.metadata);
  let object: KubeObject | undefined = listed;
  for (let conflicts = 0; object; conflicts++) {
    const { managedFields: entries = [], resourceVersion } = object.metadata;
    const managedFields = entries.map((entry) => ({ ...entry, apiVersion }));
    const patch = jsonEqual(entries, managedFields)
      ? {}
      : { metadata: { resourceVersion, managedFields } };
    try {
      return await unlessNotFound(api.patch(target, 'merge', patch));
    } catch (error) {
      if (!isApiError(error, 409) || conflicts >= MAX_CONFLICTS) throw error;
      object = await api.get(resource, listed.metadata);
    }
  }
}

async function rewriteAll(
  api: KubeApi,
  resource: Resource,
  apiVersion: string,
  isDue: (object: KubeObject) => boolean,
): Promise<{ count: number; failures: string[] }> {
  const result = { count: 0, failures: [] as string[] };
  const tally = (object: KubeObject) =>
    rewrite(api, resource, object, apiVersion).then(
      () => result.count++,
      (error: unknown) =>
        result.failures.push(printable(`${describeObject(object)}: ${messageOf(error)}`)),
    );
  for await (const { items } of listPages(api, resource)) {
    for (let at = 0; at < items.length; at += AT_ONCE)
      await Promise.all(
        items
          .slice(at, at + AT_ONCE)
          .filter(isDue)
          .map(tally),
      );
  }
  return result;
}

async function migrateKind(api: KubeApi, name: string): Promise<void> {
  const read = async () =>
    (await api.get(CustomResourceDefinition, { name })) as (KubeObject & CrdState) | undefined;
  const crd = await read();
  if (!crd)
    throw new Error(
      `there is no CRD ${JSON.stringify(name)}: write PLURAL.GROUP, as "kubectl get crds" shows it`,
    );
  const { group, scope, names, versions } = crd.spec;
  const stored = versions.find(({ storage }) => storage);
  const served = stored?.served ? stored : versions.find((version) => version.served);
  if (!stored || !served) throw new Error(`${name} serves no version: serve one`);
  const isStored = jsonEqual(crd.status?.storedVersions, [stored.name]);
  const apiVersion = `${group}/${stored.name}`;
  const isDue = ({ metadata }: KubeObject) =>
    !isStored || (metadata.managedFields ?? []).some((entry) => entry.apiVersion !== apiVersion);

  const { count, failures } = await rewriteAll(
    api,
    externalResource({ group, scope, ...names, version: served.name }),
    apiVersion,
    isDue,
  );
  if (failures.length > 0)
    throw new Error(
      [
        `${name}: ${failures.length} objects could not be rewritten: mend them, and run this again`,
        ...failures.slice(0, 20),
      ].join('\n'),
    );
  if (isStored && count === 0) return console.log(`${name}: already stored as ${stored.name}.`);
  const latest = await read();
  if (!latest || latest.metadata.generation !== crd.metadata.generation)
    throw new Error(`${name} changed meanwhile: run this again`);
  const target = { resource: CustomResourceDefinition, name, subresource: 'status' };
  await api.patch(target, 'json', [
    versionGuard(latest),
    { op: 'add', path: '/status/storedVersions', value: [stored.name] },
  ]);
  console.log(
    `${name}: ${count} objects are now stored as ${stored.name}. Earlier versions can be removed.`,
  );
}

export async function migrate(given: string[], options: ClusterOptions): Promise<void> {
  const { resources } = await loadModules(options.module);
  const names =
    given.length > 0 ? given : resources.filter(({ definition }) => definition).map(resourceName);
  if (names.length === 0) throw new UsageError('migrate: name a CRD, or give --module');
  const api = await KubeApi.connect(options);
  try {
    for (const name of new Set(names)) await migrateKind(api, name);
  } finally {
    await api.transport.close();
  }
}
