import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { afterEach, expect, test } from 'vitest';
import { selfSignedCertificate } from '../../apps/webhook/src/self-signed.ts';
import {
  eventsOf,
  eventually,
  LOOPBACK,
  repoPath,
  runCli,
  sleep,
  useStage,
} from '../support/index.ts';

const stage = useStage({ roles: [], args: ['--controllers=foo'] });
afterEach(() => stage.stopAll());

async function reconciles() {
  const foo = {
    apiVersion: 'example.com/v1alpha1',
    kind: 'Foo',
    metadata: { namespace: stage.namespace, name: 'it' },
    spec: { deploymentName: 'it' },
  };
  const created = await stage.cluster.create(foo);
  await eventually(stage.cluster, created).toHaveProperty('status');
  await expect.poll(() => eventsOf(stage.cluster, created)).not.toEqual([]);
}

async function asUser(...rules) {
  await stage.redis.command(
    'acl',
    'setuser',
    'ours',
    'reset',
    'on',
    '>sesame',
    '~stocktake:*',
    ...rules,
  );
  await stage.redis.command('acl', 'log', 'reset');
  return { url: stage.redis.url.replace('//', '//ours:sesame@') };
}

const documented = /ACL SETUSER stocktake on '>PASSWORD' '~stocktake:\*' ([^`]+)```/.exec(
  readFileSync(repoPath('docs/install.md'), 'utf8'),
)[1];

test.each([
  ['+@all -@dangerous', '+@all -@dangerous'],
  ['the commands that the docs list', documented],
])('a user with %s works', async (_name, rules) => {
  const redis = await asUser(...rules.split(/[\s\\]+/).filter(Boolean));
  const all = await stage.start('run', { redis });
  await reconciles();
  expect(await stage.redis.command('acl', 'log')).toBe('');
  expect(await runCli(['status'], { cluster: stage.cluster, redis })).toMatchObject({
    exitCode: 0,
    stderr: '',
  });
  expect(await all.stop()).toMatchObject({ code: 0 });
  expect(all.logs.filter(({ level }) => level !== 'info')).toEqual([]);
});

test('a user who may run no script is told so, and the process stays alive and stoppable', async () => {
  const worker = await stage.start('worker', { redis: await asUser('+@all', '-@scripting') });
  await expect.poll(() => JSON.stringify(worker.logs)).toContain('NOPERM');
  await stage.redis.command('config', 'resetstat');
  await sleep(2000);
  expect(
    Number(/errorstat_NOPERM:count=(\d+)/.exec(await stage.redis.command('info', 'errorstats'))[1]),
  ).toBeLessThan(100);
  expect(await worker.probe('/healthz')).toBe(200);
  expect(await worker.stop()).toMatchObject({ code: 0 });
});

test("rediss:// sends the server's name on every connection", async () => {
  const { cert, key } = await selfSignedCertificate('localhost');
  const caFile = join(stage.cluster.dir, 'redis-ca.crt');
  writeFileSync(caFile, cert);
  const names = new Set();
  const proxy = createServer({ cert, key }, (socket) => {
    names.add(socket.servername);
    const upstream = connect(stage.redis.port, LOOPBACK);
    for (const end of [socket, upstream]) end.on('error', () => undefined);
    socket.pipe(upstream).pipe(socket);
  });
  await once(proxy.listen(0, LOOPBACK).unref(), 'listening');
  await stage.start('run', {
    redis: { url: `rediss://localhost:${proxy.address().port}` },
    env: { STOCKTAKE_REDIS_CA_FILE: caFile },
  });
  await reconciles();
  expect([...names]).toEqual(['localhost']);
  proxy.close();
});
