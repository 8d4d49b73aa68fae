// The backup example in a worker's pod, and client-node's streams on our KubeConfig.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { text as textOf } from 'node:stream/consumers';
import { Attach, Cp, Exec, Log, PortForward } from '@kubernetes/client-node';
import { connect, findCondition, Pod } from 'stocktake';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { Backup } from '../../examples/backup/index.ts';
import { STOCKTAKE_IMAGE } from '../../tools/kind/images.ts';
import { scratchFolder } from '../support/index.ts';
import { useRelease } from './release.ts';

const name = 'db';
// The image need not have tar, but its shell is BusyBox.
const PROGRAM = `
  require('fs').symlinkSync('/bin/sh', '/tmp/tar');
  require('fs').writeFileSync('/tmp/rows', 'three rows');
  require('net').createServer((socket) => socket.end('pong')).listen(8080, '127.0.0.1');
  setInterval(() => console.log('tick'), 500);`;

const release = useRelease({ module: 'examples/backup/index.ts' });
let cluster, config, namespace;

beforeAll(async () => {
  namespace = release.namespace;
  cluster = await connect({ kubeconfig: release.site.kubeconfig });
  config = await cluster.kubeConfig();
  const container = {
    name,
    image: process.env.E2E_IMAGE ?? STOCKTAKE_IMAGE,
    imagePullPolicy: 'IfNotPresent',
    command: ['node', '-e', PROGRAM],
    env: [{ name: 'PATH', value: '/usr/local/bin:/bin:/tmp' }],
  };
  const metadata = { namespace, name };
  await cluster.client(Pod).create({ metadata, spec: { containers: [container] } });
  await vi.waitFor(async () => expect(await cluster.client(Pod).logs(metadata)).toContain('tick'), {
    timeout: 180_000,
    interval: 1000,
  });
});
afterAll(() => cluster?.close());

async function backUp(backup, script) {
  const metadata = { namespace, name: backup };
  await cluster
    .client(Backup)
    .create({ metadata, spec: { pod: name, container: name, command: ['sh', '-c', script] } });
  return async () => {
    const object = await cluster.client(Backup).get(metadata);
    return { ...object.status, ready: findCondition(object, 'Ready') };
  };
}

function sink() {
  const stream = new PassThrough();
  let text = '';
  stream.on('data', (chunk) => (text += chunk));
  return { stream, text: expect.poll(() => text) };
}

test('a Backup runs its command', async () => {
  await expect
    .poll(await backUp('nightly', 'read rows < /tmp/rows; echo "dumped $rows"'))
    .toMatchObject({ attempts: 1, output: 'dumped three rows\n', ready: { status: 'True' } });
});

test('one whose command fails says why, and is tried again', async () => {
  const state = await backUp('flaky', '[ -e /tmp/mended ] || { echo locked >&2; exit 3; }');
  await expect.poll(state).toMatchObject({
    output: 'locked\n',
    ready: { status: 'False', message: expect.stringContaining('exit code 3') },
  });
  await backUp('mend', ': > /tmp/mended');
  await expect.poll(state).toMatchObject({ ready: { status: 'True' } });
});

test('followed logs', async () => {
  const { stream, text } = sink();
  await new Log(config).log(namespace, name, name, stream, { follow: true, tailLines: 0 });
  await text.toContain('tick\ntick');
  stream.destroy();
});

test('attach', async () => {
  const { stream, text } = sink();
  const socket = await new Attach(config).attach(namespace, name, name, stream, null, null, false);
  await text.toContain('tick');
  await once(socket.close() ?? socket, 'close');
});

test('port-forward', async () => {
  const { stream, text } = sink();
  const socket = await new PortForward(config).portForward(
    namespace,
    name,
    [8080],
    stream,
    null,
    new PassThrough(),
  );
  await text.toBe('pong');
  socket.close();
});

// The library's cpFromPod compresses what it then reads as plain, so the way out is Exec.
test('copy', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'seed'), 'four rows');
  await new Cp(config).cpToPod(namespace, name, name, folder, '/tmp');
  async function archive() {
    const [out, command] = [new PassThrough(), ['tar', 'cf', '-', '-C', '/tmp', 'seed']];
    await new Exec(config).exec(namespace, name, name, command, out, null, null, false);
    return textOf(out);
  }
  await expect.poll(archive).toContain('four rows');
});
