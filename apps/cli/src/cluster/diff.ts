import { explain, type ObjectKey } from '@stocktake/core';
import type { ClusterAccess, Controller } from '@stocktake/declarations';
import {
  accessTo,
  asDryRun,
  connectRemote,
  createClient,
  KubeApi,
  readKubeconfig,
} from '@stocktake/kube';
import {
  describeObject,
  fieldManagerOf,
  isCleaningUp,
  rehearseReconcile,
} from '@stocktake/planner';
import { loadControllers } from '../controllers.ts';
import { printFailure } from '../module-error.ts';
import { printable } from '../table.ts';
import { describeChanges } from './diff-format.ts';
import { loadCache } from './load-cache.ts';
import type { ClusterOptions } from './options.ts';

interface Tally {
  changes: number;
  errors: number;
}

function dryRunAccess(api: KubeApi, controller: Controller, namespace?: string): ClusterAccess {
  const client = createClient(asDryRun(api), fieldManagerOf(controller), namespace);
  // Through client-node, a reconcile could write.
  const kubeConfig = () => {
    throw new Error('context.kubeConfig needs a cluster that it may write to, and diff has none');
  };
  return { ...accessTo(api, client), kubeConfig };
}

async function diffController(
  api: KubeApi,
  controller: Controller,
  namespaces: string[],
  tally: Tally,
): Promise<void> {
  const cache = await loadCache(api, controller, () => namespaces);
  if (typeof cache === 'string') return console.error(`${controller.name}: skipped, as ${cache}`);
  for (const object of await cache.list(controller.for)) {
    // Cleanup acts on the world outside, so it is not rehearsed.
    if (isCleaningUp(controller, object)) continue;
    const tell = (text: string) => console.error(printable(`${describeObject(object)}: ${text}`));
    const remotes: KubeApi[] = [];
    const cluster = async (secret: ObjectKey) => {
      const { clusters = { labelSelector: '' } } = controller;
      const kubeconfig = await readKubeconfig(api, clusters, secret);
      const remote = await connectRemote(clusters, secret, kubeconfig);
      remotes.push(remote);
      return dryRunAccess(remote, controller);
    };
    try {
      const plan = await rehearseReconcile(controller, structuredClone(object), {
        ...dryRunAccess(api, controller, object.metadata.namespace),
        ...{ cache, cluster },
        servedKinds: cache.servedKinds,
        readStored: (resource, key) => api.get(resource, key),
      });
      if ('failure' in plan) throw plan.failure;
      const changes = describeChanges(object, plan);
      const warnings = plan.events.filter(({ type }) => type === 'Warning');
      tally.changes += changes.length;
      warnings.forEach(({ message }) => tell(`warning: ${message}`));
      changes.forEach((change) => console.log(change));
    } catch (error) {
      tally.errors++;
      tell(`error: ${explain(error)}`);
    }
    await Promise.all(remotes.map(({ transport }) => transport.close()));
  }
}

export async function diff(options: ClusterOptions): Promise<void> {
  const tally = { changes: 0, errors: 0 };
  let api: KubeApi | undefined;
  try {
    api = await KubeApi.connect(options);
    for (const controller of await loadControllers(options))
      await diffController(api, controller, options.namespace ?? [], tally);
    console.error(tally.changes === 1 ? '1 change.' : `${tally.changes || 'No'} changes.`);
  } catch (error) {
    tally.errors++;
    printFailure(error);
  }
  await api?.transport.close();
  process.exitCode = tally.errors > 0 ? 2 : Math.min(tally.changes, 1);
}
