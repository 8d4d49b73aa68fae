import { expect, vi } from 'vitest';
import { freePort, startRedis } from '../support/index.ts';

/** Three real nodes, with the `url` and `stop` of a single server. */
export async function startRedisCluster() {
  const start = async () =>
    startRedis({ args: ['--cluster-enabled', 'yes', '--cluster-port', String(await freePort())] });
  const nodes = [await start(), await start(), await start()];
  const addresses = nodes.map(({ port }) => `127.0.0.1:${port}`);
  await nodes[0].command('--cluster', 'create', ...addresses, '--cluster-yes');
  for (const node of nodes)
    await vi.waitFor(
      async () => expect(await node.command('cluster', 'info')).toContain('cluster_state:ok'),
      30_000,
    );
  return {
    nodes,
    url: `redis+cluster://${addresses.join(',')}`,
    flush: () => Promise.all(nodes.map((node) => node.command('flushall'))),
    stop: () => Promise.all(nodes.map((node) => node.stop())),
  };
}
