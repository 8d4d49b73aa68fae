import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, beforeEach, expect } from 'vitest';
import { startCluster, startRedis, startStocktake } from '../../tools/control-plane/index.ts';
import { RESERVED } from '../../tools/workload/index.ts';

export { sleep };
export const ROLES = ['watcher', 'worker', 'status-writer'];

/** A cluster, a Redis and Stocktake's roles for one test file, and a namespace for each test. */
export function useStage({
  roles = ROLES,
  args = [],
  env,
  openRedis = startRedis,
  ...clusterOptions
} = {}) {
  const stage = {
    processes: [],
    async start(role, options = {}) {
      const { cluster, redis } = stage;
      const started = await startStocktake(role, { cluster, redis, env, args, ...options });
      stage.processes.push(started);
      return Object.assign(started, { role });
    },
    running: (role) =>
      stage.processes.filter((one) => one.daemon.running && (!role || one.role === role)),
    startAll: (options) => Promise.all(roles.map((role) => stage.start(role, options))),
    stopAll: (signal) => Promise.all(stage.running().map((one) => one.stop(signal))),
    async total(metric, labels) {
      const parts = await Promise.all(stage.running().map((one) => one.metric(metric, labels)));
      return parts.reduce((sum, part) => sum + part, 0);
    },
    /** Waits until no run has ended and nothing has been written for a second. */
    async settle() {
      const activity = async () =>
        JSON.stringify([
          await stage.total('controller_runtime_reconcile_total'),
          await stage.cluster.writeCounts(),
        ]);
      for (let before, now = await activity(); before !== now; now = await activity()) {
        before = now;
        await sleep(1000);
      }
    },
  };
  beforeAll(async () => {
    [stage.cluster, stage.redis] = await Promise.all([
      startCluster({ crds: ['stocktake', 'clusternet'], ...clusterOptions }),
      openRedis(),
    ]);
    await stage.cluster.createNamespace(RESERVED);
    await stage.startAll();
  });
  beforeEach(async ({ onTestFailed }) => {
    stage.namespace = await stage.cluster.createNamespace();
    onTestFailed(() =>
      stage.running().forEach(({ daemon }) => console.log(`${daemon.name}:\n${daemon.tail(8)}`)),
    );
  });
  afterAll(async () => {
    await stage.stopAll('SIGKILL');
    await Promise.all([stage.cluster?.stop(), stage.redis?.stop()]);
  });
  return stage;
}

/** Polls an object, which is `undefined` while it does not exist. */
export const eventually = (api, ref) => expect.poll(() => api.get(ref));

export async function eventsOf(api, { metadata }, reason) {
  const fieldSelector = `involvedObject.uid=${metadata.uid}${reason ? `,reason=${reason}` : ''}`;
  return api.list({ apiVersion: 'v1', kind: 'Event' }, { fieldSelector });
}

export async function conditionOf(api, ref, type = 'Ready') {
  return (await api.get(ref))?.status?.conditions?.find((condition) => condition.type === type);
}

/** A CRD that accepts any spec. */
export function openCrd(group, kind, version = {}) {
  const plural = `${kind.toLowerCase()}s`;
  const schema = {
    openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true },
  };
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${plural}.${group}` },
    spec: {
      group,
      scope: 'Namespaced',
      names: { kind, plural },
      versions: [{ name: 'v1', served: true, storage: true, schema, ...version }],
    },
  };
}
