import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { installTenantCrds, runCli, sleep, TENANTS, useStage } from '../support/index.ts';
import { startProxy } from './proxy.ts';
import { World } from './world.ts';

const CONTROLLERS = '--controllers=feed-inventory,app,foo';
const CREW = { watcher: 2, worker: 2, 'status-writer': 1 };

/**
 * Real processes behind a proxy, on a world that keeps changing. Each fault returns when the clock
 * for its recovery should start, and may return a further wait that belongs to the recovery.
 */
export function testFaults(faults, { openRedis } = {}) {
  const arena = useStage({
    roles: [],
    controllerManager: true,
    args: [...TENANTS, CONTROLLERS, '--reconcile-timeout=5'],
  });
  const recoveries = [];
  let kubeconfig;

  arena.issueToken = async () => {
    const account = {
      apiVersion: 'v1',
      kind: 'ServiceAccount',
      metadata: { namespace: 'default', name: 'stocktake' },
    };
    await arena.cluster.delete(account);
    await arena.cluster.create(account);
    writeFileSync(
      join(arena.cluster.dir, 'token'),
      await arena.cluster.serviceAccountToken('default', 'stocktake'),
    );
  };
  arena.fillCrew = () =>
    Promise.all(
      Object.entries(CREW).flatMap(([role, count]) =>
        Array.from({ length: count - arena.running(role).length }, () =>
          arena.start(role, { cluster: { kubeconfig }, ...arena.topology?.options }),
        ),
      ),
    );

  beforeAll(async () => {
    const { cluster } = arena;
    arena.topology = await openRedis?.(cluster.dir);
    arena.proxy = await startProxy(cluster);
    await installTenantCrds(cluster);
    await cluster.kubectl([
      'create',
      'clusterrolebinding',
      'stocktake',
      '--clusterrole=cluster-admin',
      '--serviceaccount=default:stocktake',
    ]);
    await arena.issueToken();
    kubeconfig = join(cluster.dir, 'through-proxy');
    const name = 'proxy';
    const config = {
      'current-context': name,
      clusters: [
        {
          name,
          cluster: { server: arena.proxy.url, 'certificate-authority-data': btoa(cluster.ca) },
        },
      ],
      users: [{ name, user: { tokenFile: 'token' } }],
      contexts: [{ name, context: { cluster: name, user: name } }],
    };
    writeFileSync(kubeconfig, JSON.stringify(config));
    await arena.fillCrew();
    arena.world = new World(cluster, await cluster.createNamespace());
    await arena.world.create();
  });

  afterAll(async () => {
    arena.world?.stop();
    arena.proxy?.close();
    await arena.topology?.stop();
    console.log(`Recovery times:\n${recoveries.join('\n')}`);
  });

  test.each(Object.entries(faults))('%s', { timeout: 240_000 }, async (name, inject) => {
    const { world, cluster } = arena;
    await arena.fillCrew();
    const stopChurn = world.churn();
    try {
      await sleep(500);
      const alsoRecovered = await inject(arena);
      const startedAt = performance.now();
      await Promise.all([world.caughtUp(), alsoRecovered?.()]);
      recoveries.push(`| ${name} | ${((performance.now() - startedAt) / 1000).toFixed(1)} |`);
    } finally {
      await stopChurn();
    }
    await world.caughtUp();
    // `diff` computes everything afresh from the cluster, without Redis.
    await expect
      .poll(() => runCli(['diff', CONTROLLERS], { cluster }))
      .toMatchObject({ stdout: '', exitCode: 0 });
    await world.expectWhole();
  });
}
