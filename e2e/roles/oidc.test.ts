// A real API server that trusts an issuer on loopback.
import { createSign, generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { connect, SelfSubjectReview } from 'stocktake';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { selfSignedCertificate } from '../../apps/webhook/src/self-signed.ts';
import { removeFolder, startCluster, temporaryFolder } from '../support/index.ts';

const dir = temporaryFolder('oidc');
const keys = generateKeyPairSync('rsa', { modulusLength: 2048 });
let cluster, issuer, url;
let [refreshes, lifetime] = [0, 3600];

function tokenFor(seconds) {
  const iat = Math.floor(Date.now() / 1000);
  const claims = { iss: url, aud: 'cli', sub: 'someone', iat, exp: iat + seconds };
  const body = [{ alg: 'RS256' }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${body}.${createSign('sha256').update(body).sign(keys.privateKey, 'base64url')}`;
}

/** It wants the client's secret, and takes each refresh token once. */
async function answer(request) {
  if (request.url === '/keys') return [200, { keys: [keys.publicKey.export({ format: 'jwk' })] }];
  if (request.url !== '/token')
    return [
      200,
      {
        issuer: url,
        jwks_uri: `${url}/keys`,
        token_endpoint: `${url}/token`,
        id_token_signing_alg_values_supported: ['RS256'],
      },
    ];
  const given = new URLSearchParams(await text(request)).get('refresh_token');
  if (
    request.headers.authorization !== `Basic ${btoa('cli:shh')}` ||
    given !== `refresh${refreshes}`
  )
    return [400, { error: 'invalid_grant' }];
  return [
    200,
    {
      access_token: 'unused',
      token_type: 'bearer',
      id_token: tokenFor(lifetime),
      refresh_token: `refresh${++refreshes}`,
    },
  ];
}

beforeAll(async () => {
  const certificate = await selfSignedCertificate('127.0.0.1');
  issuer = createServer(certificate, async (request, response) => {
    const [code, body] = await answer(request);
    response.writeHead(code, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  });
  await once(issuer.listen(0, '127.0.0.1'), 'listening');
  url = `https://127.0.0.1:${issuer.address().port}`;
  writeFileSync(join(dir, 'issuer.crt'), certificate.cert);
  cluster = await startCluster({
    apiServerArgs: [
      `--oidc-issuer-url=${url}`,
      '--oidc-client-id=cli',
      `--oidc-ca-file=${dir}/issuer.crt`,
      '--oidc-username-prefix=-',
    ],
  });
});
afterAll(async () => {
  await cluster?.stop();
  issuer.close();
  removeFolder(dir);
});

function kubeconfig(more) {
  const config = parse(readFileSync(cluster.kubeconfig, 'utf8'));
  config.users[0].user = {
    'auth-provider': {
      name: 'oidc',
      config: {
        'idp-issuer-url': url,
        'idp-certificate-authority': join(dir, 'issuer.crt'),
        'client-id': 'cli',
        'client-secret': 'shh',
        'id-token': tokenFor(-60),
        'refresh-token': `refresh${refreshes}`,
        ...more,
      },
    },
  };
  return `# A comment.\n${stringify(config, { lineWidth: 0 })}`;
}

async function open(options) {
  const connection = await connect(options);
  onTestFinished(() => connection.close());
  return async () =>
    (await connection.client(SelfSubjectReview).create({ metadata: {} })).status.userInfo.username;
}

test('an expired token is refreshed, and the file gets the new ones for kubectl', async () => {
  const file = join(dir, 'config');
  writeFileSync(file, kubeconfig(), { mode: 0o600 });
  await expect.poll(await open({ kubeconfig: file })).toBe('someone');
  expect(readFileSync(file, 'utf8')).toMatch(/^# A comment[^]*refresh-token: refresh1/);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(await (await open({ kubeconfig: file }))()).toBe('someone');
  expect(refreshes).toBe(1);
});

test('with no file to write, each refresh uses the token from the last', async () => {
  lifetime = 5;
  const whoAmI = await open({
    kubeconfigText: kubeconfig(),
    allow: { plugins: true, files: true },
  });
  const before = refreshes;
  expect([await whoAmI(), await whoAmI(), refreshes - before]).toEqual(['someone', 'someone', 2]);
});

test('a refusal says to log in again', async () => {
  const whoAmI = await open({
    kubeconfigText: kubeconfig({ 'client-secret': 'wrong' }),
    allow: { plugins: true, files: true },
  });
  await expect(whoAmI()).rejects.toThrow('(invalid_grant): log in again');
});
