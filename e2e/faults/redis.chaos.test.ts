import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, vi } from 'vitest';
import { selfSignedCertificate } from '../../apps/webhook/src/self-signed.ts';
import { freePort, startRedis } from '../support/index.ts';
import { testFaults } from './arena.ts';
import { SHORT_FORM } from './faults.ts';
import { startRedisCluster } from './redis-cluster.ts';

const topology = (servers, url, env) => ({
  servers,
  options: { redis: { url }, env },
  stop: () => Promise.all(servers.map((server) => server.stop())),
});

async function withSentinel(folder) {
  const master = await startRedis({ args: ['--repl-diskless-sync-delay', '0'] });
  const replica = await startRedis({ args: ['--replicaof', '127.0.0.1', String(master.port)] });
  await vi.waitFor(
    async () =>
      expect(await replica.command('info', 'replication')).toContain('master_link_status:up'),
    30_000,
  );
  const configFile = join(folder, 'sentinel.conf');
  writeFileSync(
    configFile,
    `sentinel monitor main 127.0.0.1 ${master.port} 1\nsentinel down-after-milliseconds main 2000\n`,
  );
  const sentinel = await startRedis({ configFile, args: ['--sentinel'] });
  return topology([master, replica, sentinel], `redis+sentinel://127.0.0.1:${sentinel.port}/main`);
}

async function withCluster() {
  const { nodes, url } = await startRedisCluster();
  return topology(nodes, url);
}

async function withTls(folder) {
  const { cert, key } = await selfSignedCertificate('127.0.0.1');
  const [certFile, keyFile, port] = [
    join(folder, 'redis.crt'),
    join(folder, 'redis.key'),
    String(await freePort()),
  ];
  writeFileSync(certFile, cert);
  writeFileSync(keyFile, key);
  const args = [
    '--tls-port',
    port,
    '--tls-cert-file',
    certFile,
    '--tls-key-file',
    keyFile,
    '--tls-auth-clients',
    'no',
  ];
  const env = { STOCKTAKE_REDIS_CA_FILE: certFile, STOCKTAKE_REDIS_PASSWORD: 'sesame' };
  return topology(
    [await startRedis({ args, password: 'sesame' })],
    `rediss://127.0.0.1:${port}`,
    env,
  );
}

describe('Sentinel', () =>
  testFaults(
    {
      'Redis failed over by Sentinel': async (arena) =>
        void (await arena.topology.servers[0].stop()),
    },
    { openRedis: withSentinel },
  ));

describe('Redis Cluster', () =>
  testFaults(
    {
      'on Redis Cluster, SIGKILL of a worker': SHORT_FORM['SIGKILL of a worker mid-run'],
      'on Redis Cluster, every node flushed': async (arena) =>
        void (await Promise.all(arena.topology.servers.map((node) => node.command('flushall')))),
    },
    { openRedis: withCluster },
  ));

describe('TLS', () =>
  testFaults(
    {
      'over TLS, every connection closed': async (arena) =>
        void (await arena.topology.servers[0].command('client', 'kill', 'type', 'normal')),
    },
    { openRedis: withTls },
  ));
