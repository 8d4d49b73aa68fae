// Each form of kubeconfig, side by side with the real kubectl.
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect as dial } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import {
  cliPath,
  ensureBinary,
  removeFolder,
  runCli,
  startCluster,
  startRedis,
  temporaryFolder,
} from '../support/index.ts';

const dir = temporaryFolder('kubeconfigs');
const REVIEW = { apiVersion: 'authentication.k8s.io/v1', kind: 'SelfSubjectReview' };
const WHO_AM_I = `
  import { connect, externalResource } from ${JSON.stringify(join(cliPath(), '../index.js'))};
  const cluster = await connect();
  const Review = externalResource({ group: 'authentication.k8s.io', version: 'v1', kind: 'SelfSubjectReview', scope: 'Cluster' });
  console.log(JSON.stringify(await cluster.client(Review).create({ metadata: {} })));
  await cluster.close();`;
const tunnels = [];
const proxy = createServer().on('connect', (request, socket) => {
  tunnels.push(request.url);
  socket.write('HTTP/1.1 200 OK\r\n\r\n');
  pipeline(socket, dial(new URL(cluster.url).port, '127.0.0.1'), socket, () => undefined);
});
let cluster, client, redis;

function write(name, text) {
  writeFileSync(join(dir, name), text, { mode: 0o755 });
  return join(dir, name);
}

beforeAll(async () => {
  client = await clientCertificate();
  cluster = await startCluster({
    apiServerArgs: [`--client-ca-file=${write('client.crt', client.cert)}`],
  });
  redis = await startRedis();
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  mkdirSync(join(dir, 'bin'));
  write('client.key', client.key);
  write('ca.crt', cluster.ca);
  write('token', `${cluster.token}\n`);
  write(
    'bin/plugin',
    `#!/bin/sh\necho "$KUBERNETES_EXEC_INFO" > "$1"\necho 'Open the browser' >&2\nprintf '%s' "$ANSWER"\n`,
  );
});
afterAll(async () => {
  proxy.close();
  await Promise.all([cluster?.stop(), redis?.stop()]);
  removeFolder(dir);
});

async function clientCertificate() {
  const [key, cert] = [join(dir, 'made.key'), join(dir, 'made.crt')];
  await execa('openssl', [
    'req',
    '-x509',
    '-newkey',
    'rsa:2048',
    '-nodes',
    '-subj',
    '/CN=holder/O=system:masters',
    '-keyout',
    key,
    '-out',
    cert,
  ]);
  return { cert: readFileSync(cert, 'utf8'), key: readFileSync(key, 'utf8') };
}

const proxyUrl = () => `http://127.0.0.1:${proxy.address().port}`;
/** It reaches loopback, and is not spared the proxy as loopback is. */
const unspecified = () => ({
  server: cluster.url.replace('127.0.0.1', '0.0.0.0'),
  'tls-server-name': 'kubernetes',
});

function plugin(status, more = {}) {
  const apiVersion = 'client.authentication.k8s.io/v1';
  const env = [
    { name: 'ANSWER', value: JSON.stringify({ apiVersion, kind: 'ExecCredential', status }) },
  ];
  return {
    exec: {
      apiVersion,
      command: './bin/plugin',
      args: [join(dir, 'info')],
      env,
      interactiveMode: 'Never',
      ...more,
    },
  };
}

function config({ server = {}, user = { token: cluster.token }, context = {} }) {
  return {
    'current-context': 'here',
    clusters: [
      { name: 'empty', cluster: {} },
      {
        name: 'here',
        cluster: { server: cluster.url, 'certificate-authority': 'ca.crt', ...server },
      },
    ],
    users: [{ name: 'nobody' }, { name: 'me', user }],
    contexts: [
      { name: 'unrelated', context: { cluster: '', user: '' } },
      { name: 'here', context: { cluster: 'here', user: 'me', ...context } },
    ],
  };
}

/** Who the API server takes each program for, what a plugin was told, and whether the proxy was used. */
async function sideBySide(files, env = {}) {
  const KUBECONFIG = files
    .map((file, at) => write(`config-${at}`, Buffer.isBuffer(file) ? file : stringify(file)))
    .join(':');
  const kubectl = [
    await ensureBinary('kubectl'),
    `--cache-dir=${dir}/cache`,
    'create',
    '--raw',
    '/apis/authentication.k8s.io/v1/selfsubjectreviews',
    '-f',
    write('review.json', JSON.stringify(REVIEW)),
  ];
  const outcomes = [];
  for (const [program, ...args] of [
    kubectl,
    [process.execPath, '--input-type=module', '-e', WHO_AM_I],
  ]) {
    write('info', 'null');
    tunnels.length = 0;
    const { stdout, stderr, exitCode } = await execa(program, args, {
      env: { KUBECONFIG, PATH: process.env.PATH, ...env },
      extendEnv: false,
      reject: false,
      stdin: 'ignore',
    });
    outcomes.push({
      user:
        exitCode === 0
          ? JSON.parse(stdout).status.userInfo
          : (/system:anonymous|get the plugin/.exec(stderr)?.[0] ?? stderr),
      info: JSON.parse(readFileSync(join(dir, 'info'), 'utf8')),
      isPrompted: stderr.includes('Open the browser'),
      isProxied: tunnels.length > 0,
    });
  }
  expect(outcomes[1]).toEqual(outcomes[0]);
  return outcomes[1];
}

const admin = { user: { username: 'admin' }, isProxied: false };
const holder = { user: { username: 'holder' } };
const forms = {
  'a token, beside entries that are empty': [() => ({}), admin],
  'a token file, which goes before a token': [
    () => ({ user: { token: 'stale', tokenFile: 'token' } }),
    admin,
  ],
  'an inline authority': [
    () => ({
      server: {
        'certificate-authority': undefined,
        'certificate-authority-data': btoa(cluster.ca),
      },
    }),
    admin,
  ],
  'no check of the server': [
    () => ({ server: { 'certificate-authority': undefined, 'insecure-skip-tls-verify': true } }),
    admin,
  ],
  'an address as tls-server-name': [
    () => ({ server: { ...unspecified(), 'tls-server-name': '127.96.0.1' } }),
    admin,
  ],
  'a client certificate in files': [
    () => ({ user: { 'client-certificate': 'client.crt', 'client-key': 'client.key' } }),
    holder,
  ],
  'an inline client certificate': [
    () => ({
      user: { 'client-certificate-data': btoa(client.cert), 'client-key-data': btoa(client.key) },
    }),
    holder,
  ],
  impersonation: [
    () => ({
      user: {
        token: cluster.token,
        as: 'zoë',
        'as-uid': '7',
        'as-groups': ['red', 'blue'],
        'as-user-extra': { 'example.com/scope': ['a', 'b'] },
      },
    }),
    {
      user: {
        username: 'zoë',
        uid: '7',
        groups: ['red', 'blue', 'system:authenticated'],
        extra: { 'example.com/scope': ['a', 'b'] },
      },
    },
  ],
  'a plugin at a relative path': [
    () => ({ user: plugin({ token: cluster.token }) }),
    { ...admin, isPrompted: true, info: { kind: 'ExecCredential' } },
  ],
  'a plugin that wants the cluster': [
    () => ({
      server: {
        extensions: [{ name: 'client.authentication.k8s.io/exec', extension: { audience: 'x' } }],
      },
      user: plugin({ token: cluster.token }, { provideClusterInfo: true }),
    }),
    { info: { spec: { cluster: { config: { audience: 'x' } } } } },
  ],
  'a plugin that gives a certificate': [
    () => ({ user: plugin({ clientCertificateData: client.cert, clientKeyData: client.key }) }),
    holder,
  ],
  'a plugin beside a token': [
    () => ({ user: { token: cluster.token, ...plugin({ token: 'unused' }) } }),
    { ...admin, isPrompted: false },
  ],
  'a plugin beside a client certificate': [
    () => ({
      user: {
        'client-certificate': 'client.crt',
        'client-key': 'client.key',
        ...plugin({ token: cluster.token }),
      },
    }),
    { ...holder, isPrompted: false },
  ],
  'a plugin that is not installed': [
    () => ({ user: plugin({}, { command: 'no-such-plugin', installHint: 'get the plugin' }) }),
    { user: 'get the plugin' },
  ],
  'proxy-url': [() => ({ server: { 'proxy-url': proxyUrl() } }), { isProxied: true }],
};

test.each(Object.entries(forms))('%s', async (_name, [make, expected]) => {
  expect(await sideBySide([config(make())])).toMatchObject(expected);
});

test('an OIDC auth-provider whose token has not expired', async () => {
  const metadata = { namespace: 'default', name: 'signed-in' };
  const account = await cluster.create({ apiVersion: 'v1', kind: 'ServiceAccount', metadata });
  // An account's token is a JWT too, so no issuer is needed.
  const { status } = await cluster.request('POST', `${await cluster.pathOf(account)}/token`, {});
  const settings = { 'id-token': status.token, 'client-id': 'x', 'idp-issuer-url': cluster.url };
  const user = { 'auth-provider': { name: 'oidc', config: settings } };
  expect(await sideBySide([config({ user })])).toMatchObject({
    user: { username: 'system:serviceaccount:default:signed-in' },
  });
});

test.each([
  ['a token', () => ({ token: cluster.token })],
  ['a password', () => ({ username: 'me', password: 'secret' })],
  ["a plugin's token", () => plugin({ token: cluster.token })],
])('%s is not sent to an http:// server', async (_name, user) => {
  // It only says which credential it was sent.
  const listener = createServer(({ headers }, response) =>
    response
      .setHeader('content-type', 'application/json')
      .end(
        JSON.stringify({ status: { userInfo: { username: headers.authorization ?? 'nobody' } } }),
      ),
  );
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => listener.close());
  const server = { server: `http://127.0.0.1:${listener.address().port}` };
  expect(await sideBySide([config({ server, user: user() })])).toMatchObject({
    user: { username: 'nobody' },
    isPrompted: false,
  });
});

test('a context with no user keeps its authority', async () => {
  const KUBECONFIG = write('anonymous', stringify(config({ context: { user: undefined } })));
  const { stderr } = await execa(process.execPath, ['--input-type=module', '-e', WHO_AM_I], {
    env: { KUBECONFIG },
    reject: false,
  });
  expect(stderr).toContain('system:anonymous');
});

test.each(['utf8', 'utf16le'])('%s with a byte-order mark and CRLF', async (encoding) => {
  const text = `\uFEFF${stringify(config({})).replaceAll('\n', '\r\n')}`;
  expect(await sideBySide([Buffer.from(text, encoding)])).toMatchObject(admin);
});

test('of several files, the first to define a name wins', async () => {
  const { users, ...rest } = config({});
  expect(
    await sideBySide([{ users }, { ...rest, users: [{ name: 'me', user: { token: 'wrong' } }] }]),
  ).toMatchObject(admin);
});

test.each([
  ['', true],
  ['example.com,10.0.0.0/8', true],
  ['0.0.0.0:1', true],
  ['example.com, 0.0.0.0', false],
  ['0.0.0.0/8', false],
  ['*', false],
])('HTTPS_PROXY with NO_PROXY=%s', async (NO_PROXY, isProxied) => {
  expect(
    await sideBySide([config({ server: unspecified() })], { HTTPS_PROXY: proxyUrl(), NO_PROXY }),
  ).toMatchObject({ ...admin, isProxied });
});

test('loopback is never proxied', async () => {
  expect(await sideBySide([config({})], { https_proxy: proxyUrl() })).toMatchObject(admin);
});

test.each(['diff', 'placement', 'status'])('%s asks the plugin once', async (command) => {
  const kubeconfig = write(
    'with-plugin',
    stringify(config({ user: plugin({ token: cluster.token }) })),
  );
  const { stderr } = await runCli([command], { cluster: { kubeconfig }, redis });
  expect(stderr.match(/Open the browser/g)).toHaveLength(1);
});
