// The `oidc` auth-provider of a kubeconfig, as kubectl has it.
import { readFile, realpath, rename, stat, writeFile } from 'node:fs/promises';
import { explain } from '@stocktake/core';
import * as oidc from 'openid-client';
import { Agent, fetch, ProxyAgent } from 'undici';
import { isMap, isSeq, parseDocument } from 'yaml';
import type { Kubeconfig } from './kubeconfig.ts';
import { proxyFromEnvironment } from './proxy.ts';

type Settings = Record<string, string | undefined>;
type Tokens = { 'id-token': string; 'refresh-token': string };

const EXPIRY_MARGIN_MS = 10_000;

function expiryOf(token = ''): number {
  try {
    const claims = Buffer.from(token.split('.')[1] ?? '', 'base64url').toString();
    return (JSON.parse(claims) as { exp: number }).exp * 1000 - EXPIRY_MARGIN_MS || 0;
  } catch {
    return 0;
  }
}

async function refresh(settings: Settings, ca: string | undefined): Promise<Tokens> {
  const missing = ['idp-issuer-url', 'client-id', 'refresh-token'].find((key) => !settings[key]);
  if (missing) throw new Error(`there is no ${missing}`);
  const { 'client-id': id = '', 'client-secret': secret, 'refresh-token': token = '' } = settings;
  const issuer = new URL(settings['idp-issuer-url'] ?? '');
  const proxy = proxyFromEnvironment(issuer);
  const dispatcher = proxy
    ? new ProxyAgent({ uri: proxy, requestTls: { ca } })
    : new Agent({ connect: { ca } });
  const authenticate: oidc.ClientAuth = (server, ...rest) => {
    const methods = server.token_endpoint_auth_methods_supported ?? ['client_secret_basic'];
    const method = methods.includes('client_secret_basic')
      ? oidc.ClientSecretBasic
      : oidc.ClientSecretPost;
    return (secret ? method(secret) : oidc.None())(server, ...rest);
  };
  try {
    const client = await oidc.discovery(issuer, id, undefined, authenticate, {
      [oidc.customFetch]: (url, options) => fetch(url, { ...options, dispatcher }),
      execute: issuer.protocol === 'http:' ? [oidc.allowInsecureRequests] : [],
    });
    const answer = await oidc.refreshTokenGrant(client, token);
    if (!answer.id_token) throw new Error('the issuer gave no id_token');
    return { 'id-token': answer.id_token, 'refresh-token': answer.refresh_token ?? token };
  } finally {
    await dispatcher.destroy();
  }
}

/** Many issuers take a refresh token only once, so kubectl needs the new one too. */
async function save({ path, name }: NonNullable<Kubeconfig['userOrigin']>, tokens: Tokens) {
  const file = await realpath(path);
  const document = parseDocument(await readFile(file, 'utf8'));
  const users = document.get('users');
  const entry = isSeq(users) && users.items.find((it) => isMap(it) && it.get('name') === name);
  if (!isMap(entry)) return;
  for (const [key, value] of Object.entries(tokens))
    entry.setIn(['user', 'auth-provider', 'config', key], value);
  const text =
    isMap(document.contents) && document.contents.flow
      ? `${JSON.stringify(document.toJS(), undefined, 2)}\n`
      : document.toString({ lineWidth: 0 });
  const draft = `${file}.${process.pid}.tmp`;
  await writeFile(draft, text, { mode: (await stat(file)).mode });
  await rename(draft, file);
}

/** A token that has not expired, and when it will. `settings` is kept up to date. */
export async function idToken(
  settings: Settings,
  ca: string | undefined,
  origin: Kubeconfig['userOrigin'],
): Promise<{ token: string; expiresAt: number }> {
  if (expiryOf(settings['id-token']) <= Date.now()) {
    const tokens = await refresh(settings, ca).catch((error: unknown) => {
      // Its causes hold the issuer's whole answer.
      const why =
        error instanceof oidc.ResponseBodyError
          ? error.error
          : error instanceof oidc.ClientError
            ? error.message
            : explain(error);
      throw new Error(
        `kubeconfig: auth-provider: cannot refresh the OIDC token (${why}): log in again`,
      );
    });
    Object.assign(settings, tokens);
    // A mounted Secret cannot be written.
    if (origin) await save(origin, tokens).catch(() => undefined);
  }
  return { token: settings['id-token'] ?? '', expiresAt: expiryOf(settings['id-token']) };
}
