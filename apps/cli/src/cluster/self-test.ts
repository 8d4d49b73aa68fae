import { randomBytes } from 'node:crypto';
import { Foo } from '@stocktake/controllers';
import { sleep, type KubeObject } from '@stocktake/core';
import type { Client, Resource } from '@stocktake/declarations';
import { createClient, KubeApi } from '@stocktake/kube';
import { describeObject, statusOf } from '@stocktake/planner';
import { App, WorkloadParser } from '@stocktake/types';
import { loadControllers } from '../controllers.ts';
import type { ClusterOptions } from './options.ts';

interface Probe {
  resource: Resource;
  spec: object;
}

/** By controller. Only Foo cannot be tried without starting a pod. */
function probesNamed(name: string): Record<string, Probe | undefined> {
  const target = { group: `${name}.stocktake.dev`, kind: 'Probe' };
  return {
    'workload-parser': { resource: WorkloadParser, spec: { target, replicas: '/spec/replicas' } },
    app: { resource: App, spec: { service: { enabled: true, port: 80 } } },
    foo: { resource: Foo, spec: { deploymentName: name, replicas: 1 } },
  };
}

/** A status shows that the change went through the watcher, a worker and the status-writer. */
async function runProbe(
  client: Client,
  name: string,
  { resource, spec }: Probe,
  timeoutSeconds: number,
): Promise<void> {
  const objects = client(resource);
  const draft = { metadata: { name }, spec };
  const startedAt = Date.now();
  let object: KubeObject = await objects.create(draft);
  try {
    while (!statusOf(object)) {
      if (Date.now() - startedAt > timeoutSeconds * 1000) {
        throw new Error(
          `${describeObject(object)} got no status within ${timeoutSeconds} s: see "stocktake status" and the roles' logs`,
        );
      }
      await sleep(100);
      object = (await objects.get(object.metadata)) ?? object;
    }
    console.log(`${describeObject(object)} was reconciled in ${Date.now() - startedAt} ms.`);
  } finally {
    await objects.delete(object.metadata);
  }
}

export async function selfTest(options: ClusterOptions & { timeout: number }): Promise<void> {
  const name = `self-test-${randomBytes(4).toString('hex')}`;
  const probes = (await loadControllers(options)).flatMap(
    (controller) => probesNamed(name)[controller.name] ?? [],
  );
  if (probes.length === 0)
    throw new Error('self-test: no built-in controller is on: name one in --controllers');
  const api = await KubeApi.connect(options);
  const client = createClient(api, 'stocktake-self-test', options.namespace?.[0]);
  try {
    for (const probe of probes) await runProbe(client, name, probe, options.timeout);
  } finally {
    await api.transport.close();
  }
}
