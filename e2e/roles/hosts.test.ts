// Hosts that are starved, that have IPv6 alone or no Redis, or that run another Node.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { afterEach, expect, onTestFinished, test } from 'vitest';
import { appIn } from '../install/site.ts';
import {
  cliPath,
  Daemon,
  eventually,
  runCli,
  sleep,
  startRedis,
  useStage,
} from '../support/index.ts';

const stage = useStage({ roles: [] });
afterEach(() => stage.stopAll());

const LEASE = { apiVersion: 'coordination.k8s.io/v1', kind: 'Lease', name: 'stocktake' };
const hasIPv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === '::1');
const reconciled = async (name) =>
  eventually(
    stage.cluster,
    await stage.cluster.create(appIn(stage.namespace, name)),
  ).toHaveProperty('status');
const count = (role, message) => role.logs.filter(({ msg }) => msg === message).length;

test('a leader that is stopped for most of each Lease keeps it, and lists nothing again', async () => {
  const all = await stage.start('run', {
    args: ['--lease-duration=3', '--lock-duration=4', '--controllers=app'],
  });
  await reconciled('before');
  expect((await stage.cluster.get(LEASE)).spec.leaseDurationSeconds).toBe(3);
  for (let round = 0; round < 4; round++) {
    all.signal('SIGSTOP');
    await stage.cluster.create(appIn(stage.namespace, `during-${round}`));
    await sleep(2800);
    all.signal('SIGCONT');
    await sleep(200);
  }
  await eventually(stage.cluster, appIn(stage.namespace, 'during-3')).toHaveProperty('status');
  expect([
    count(all, 'leading'),
    count(all, 'no longer leading'),
    count(all, 'cache synced'),
  ]).toEqual([1, 0, 1]);
});

test('one that stands by says who holds the Lease', async () => {
  await stage.start('watcher');
  const standby = await stage.start('watcher');
  const { holderIdentity } = (await stage.cluster.get(LEASE)).spec;
  await expect
    .poll(() => standby.logs)
    .toContainEqual(
      expect.objectContaining({
        holder: holderIdentity,
        msg: expect.stringContaining('standing by'),
      }),
    );
});

test.runIf(hasIPv6)(
  'every role, Redis and the API server are reached on IPv6 loopback',
  async () => {
    const redis = await startRedis({ args: ['--bind', '::1'] });
    const front = createServer((socket) =>
      pipeline(
        socket,
        connect(new URL(stage.cluster.url).port, '127.0.0.1'),
        socket,
        () => undefined,
      ),
    );
    await once(front.listen(0, '::1'), 'listening');
    onTestFinished(() => (front.close(), redis.stop()));
    const kubeconfig = join(stage.cluster.dir, 'ipv6');
    const cluster = {
      server: `https://[::1]:${front.address().port}`,
      'tls-server-name': 'kubernetes',
      'certificate-authority-data': btoa(stage.cluster.ca),
    };
    writeFileSync(
      kubeconfig,
      JSON.stringify({
        'current-context': 'a',
        clusters: [{ name: 'a', cluster }],
        users: [{ name: 'a', user: { token: stage.cluster.token } }],
        contexts: [{ name: 'a', context: { cluster: 'a', user: 'a' } }],
      }),
    );
    const options = {
      cluster: { kubeconfig },
      redis: { url: `redis://[::1]:${redis.port}` },
      env: { STOCKTAKE_HEALTH_ADDRESS: '[::1]:0' },
    };
    const roles = await Promise.all([
      ...['watcher', 'worker', 'status-writer'].map((role) => stage.start(role, options)),
      stage.start('webhook', { ...options, args: ['--local', '--webhook-address=[::1]:0'] }),
    ]);
    for (const role of roles) expect(role.address).toMatch(/^\[::1\]:/);
    await sleep(1000);
    await reconciled('six');
    expect((await stage.cluster.get(appIn(stage.namespace, 'six'))).spec.deployment.name).toBe(
      'six',
    );
  },
);

test('with no Redis given or installed, run says how to get one', async () => {
  const { exitCode, stderr } = await runCli(['run', '--health-address=127.0.0.1:0'], {
    cluster: stage.cluster,
    env: { PATH: stage.cluster.dir },
  });
  expect(exitCode).toBe(1);
  expect(stderr).toMatch(/redis-server is not installed: install it .* or give --redis-url/);
});

/** E2E_NODES lists more Node programs, with commas. */
test.each([process.execPath, ...(process.env.E2E_NODES?.split(',') ?? [])])(
  'every line is JSON on %s, whoever prints it',
  async (node) => {
    const module = join(stage.cluster.dir, 'noisy.ts');
    writeFileSync(
      module,
      `import { ConfigMap, defineController } from 'stocktake';
    export const noisy = defineController({ name: 'noisy', for: ConfigMap, reconcile() { console.log('two\\nlines', 1); process.emitWarning('careful'); } });`,
    );
    const lines = [];
    const run = (...args) =>
      new Daemon(
        'run',
        [
          node,
          cliPath(),
          'run',
          '--health-address=127.0.0.1:0',
          '--redis-url',
          stage.redis.url,
          ...args,
        ],
        { onLine: (line) => lines.push(line) },
      );
    const all = run(
      '--kubeconfig',
      stage.cluster.kubeconfig,
      '--module',
      module,
      '--controllers=feed-inventory,app',
      '--webhooks',
      '--webhook-address=127.0.0.1:0',
    );
    await all.waitUntil(() => lines.some((line) => line.includes('careful')));
    await all.stop();
    expect((await run('--kubeconfig', join(stage.cluster.dir, 'none')).exited).code).toBe(1);
    expect(lines.map((line) => JSON.parse(line).msg)).toEqual(
      expect.arrayContaining(['two\nlines 1', 'careful', expect.stringContaining('ENOENT')]),
    );
  },
);
