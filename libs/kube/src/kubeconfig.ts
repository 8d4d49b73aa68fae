import { existsSync, readFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { encodingOf, isRecord, messageOf } from '@stocktake/core';
import type { ExecPlugin } from './exec-plugin.ts';

export interface ConnectOptions {
  /** Default: `KUBECONFIG`, then the in-cluster account, then `~/.kube/config`. */
  kubeconfig?: string;
  /** A kubeconfig itself, as from a Secret. Nothing else is then looked at. */
  kubeconfigText?: string;
  /** What `kubeconfigText` may do. Whoever wrote it could otherwise run programs here, or have our files sent to their server. */
  allow?: { plugins?: boolean; files?: boolean };
  context?: string;
  /** Overrides the API server's address. */
  master?: string;
}

export interface ClusterEntry {
  server?: string;
  'certificate-authority'?: string;
  'certificate-authority-data'?: string;
  'insecure-skip-tls-verify'?: boolean;
  'tls-server-name'?: string;
  'proxy-url'?: string;
  extensions?: { name: string; extension: unknown }[];
}

export interface UserEntry {
  token?: string;
  tokenFile?: string;
  'client-certificate'?: string;
  'client-certificate-data'?: string;
  'client-key'?: string;
  'client-key-data'?: string;
  username?: string;
  password?: string;
  as?: string;
  'as-uid'?: string;
  'as-groups'?: string[];
  'as-user-extra'?: Record<string, string[]>;
  exec?: ExecPlugin;
  'auth-provider'?: { name: string; config?: Record<string, string> };
}

/** One context, with every path made absolute. */
export interface Kubeconfig {
  context?: string;
  server: URL;
  cluster: ClusterEntry;
  user: UserEntry;
  namespace: string;
  isInCluster?: boolean;
  /** Where the user's entry is, for a refreshed token. */
  userOrigin?: { path: string; name: unknown };
}

interface File {
  path?: string;
  folder: string;
  content: Record<string, unknown>;
}

const ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';
const PATH_FIELDS = [
  'certificate-authority',
  'client-certificate',
  'client-key',
  'tokenFile',
  'token-file',
];

/** PowerShell's `>` writes UTF-16. The decoder drops a byte-order mark. */
function decode(bytes: Buffer): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

async function parse(text: string): Promise<unknown> {
  try {
    return JSON.parse(text);
  } catch {
    const { load } = await import('js-yaml');
    // As in kubectl, a key that is given twice is no error.
    return load(text, { json: true });
  }
}

async function read(path: string | undefined, text: () => string): Promise<File> {
  try {
    const content = (await parse(text())) ?? {};
    if (!isRecord(content)) throw new Error('it is not a kubeconfig');
    return {
      path: path && resolve(path),
      folder: path ? dirname(resolve(path)) : process.cwd(),
      content,
    };
  } catch (error) {
    // eslint-disable-next-line preserve-caught-error -- a YAML error goes on to quote the file, which holds credentials
    throw new Error(`kubeconfig ${path ?? 'text'}: ${messageOf(error).split('\n')[0]}`);
  }
}

function entriesOf({ content }: File, kind: string): Record<string, unknown>[] {
  const list = content[`${kind}s`];
  return Array.isArray(list) ? list.filter(isRecord) : [];
}

/** As in kubectl, the first file to define a name wins, and no other entry is looked at. */
function lookUp(
  files: File[],
  kind: 'context' | 'cluster' | 'user',
  name: unknown,
): Record<string, unknown> | undefined {
  for (const file of files) {
    const named = entriesOf(file, kind).find((entry) => (entry.name ?? '') === (name ?? ''));
    if (!named) continue;
    const entry = isRecord(named[kind]) ? { ...named[kind] } : {};
    for (const field of PATH_FIELDS) {
      if (entry[field] && typeof entry[field] === 'string')
        entry[field] = resolve(file.folder, entry[field]);
    }
    const { exec } = entry;
    if (isRecord(exec) && typeof exec.command === 'string' && exec.command.includes('/'))
      entry.exec = { ...exec, command: resolve(file.folder, exec.command) };
    return entry;
  }
  return undefined;
}

function urlOf(address: string): URL {
  if (/^https?:\/\//.test(address) && URL.canParse(address)) return new URL(address);
  throw new Error(`API server address "${address}": write it as https://HOST:PORT`);
}

/** A bare HOST:PORT is plain HTTP, as in kubectl, unless that would give a credential away. */
function withScheme({ server = '' }: ClusterEntry, user: UserEntry): string {
  const isSecure = Object.keys(user).length > 0;
  return server.includes('://') ? server : `${isSecure ? 'https' : 'http'}://${server}`;
}

function noCluster(files: File[], context = ''): Error {
  const known =
    files.flatMap((file) => entriesOf(file, 'context').map(({ name }) => name)).join(', ') ||
    'none';
  return new Error(
    `kubeconfig: context "${context}" names no cluster: pass --context (known: ${known})`,
  );
}

function originOf(files: File[], name: unknown): Kubeconfig['userOrigin'] {
  const path = files.find((file) => lookUp([file], 'user', name))?.path;
  return path ? { path, name } : undefined;
}

function select(files: File[], { context: asked, master }: ConnectOptions): Kubeconfig {
  const name =
    asked ||
    (files.map(({ content }) => content['current-context']).find(Boolean) as string | undefined);
  const context = lookUp(files, 'context', name);
  const cluster: ClusterEntry = (context && lookUp(files, 'cluster', context.cluster)) ?? {};
  if (!cluster.server && !(master && (context || !name))) throw noCluster(files, name);
  const user: UserEntry = lookUp(files, 'user', context?.user) ?? {};
  const namespace = (typeof context?.namespace === 'string' && context.namespace) || 'default';
  return {
    context: name,
    userOrigin: originOf(files, context?.user),
    cluster,
    user,
    namespace,
    server: urlOf(master ?? withScheme(cluster, user)),
  };
}

/** A kubeconfig's text has a field that `allow` does not let it have. */
export class NotAllowedError extends Error {
  constructor(
    readonly field: string,
    readonly permission: 'plugins' | 'files',
    fix: string,
  ) {
    super(`kubeconfig text: ${field}: ${fix}, or pass allow: { ${permission}: true }`);
  }
}

function assertAllowed({ cluster, user }: Kubeconfig, allow: ConnectOptions['allow'] = {}): void {
  const entries = [cluster, user, user['auth-provider']?.config ?? {}] as Record<string, unknown>[];
  const isGiven = (field: string) => entries.some((entry) => entry[field]);
  const plugin = !allow.plugins && ['exec', 'auth-provider'].find(isGiven);
  if (plugin) throw new NotAllowedError(plugin, 'plugins', 'give a token or a certificate');
  const file = !allow.files && [...PATH_FIELDS, 'idp-certificate-authority'].find(isGiven);
  if (file) throw new NotAllowedError(file, 'files', "put the file's contents into the text");
}

function inCluster(host: string, { master }: ConnectOptions): Kubeconfig {
  const port = process.env.KUBERNETES_SERVICE_PORT || '443';
  const namespace = existsSync(`${ACCOUNT}/namespace`)
    ? readFileSync(`${ACCOUNT}/namespace`, 'utf8').trim()
    : 'default';
  return {
    server: urlOf(master ?? `https://${isIPv6(host) ? `[${host}]` : host}:${port}`),
    cluster: { 'certificate-authority': `${ACCOUNT}/ca.crt` },
    user: { tokenFile: `${ACCOUNT}/token` },
    namespace,
    isInCluster: true,
  };
}

/** `--kubeconfig`, then `KUBECONFIG`, the in-cluster account and `~/.kube/config`. */
export async function loadKubeconfig(options: ConnectOptions): Promise<Kubeconfig> {
  const { kubeconfigText: text } = options;
  // One that is undefined, as from a Secret without the key, must not lead to our own cluster.
  if ('kubeconfigText' in options) {
    if (!text || options.kubeconfig)
      throw new Error("kubeconfigText: give a kubeconfig's text, and no kubeconfig beside it");
    const config = select([await read(undefined, () => text.replace(/^\uFEFF/, ''))], options);
    assertAllowed(config, options.allow);
    return config;
  }
  const readFile = (path: string) => read(path, () => decode(readFileSync(path)));
  const from = async (paths: string[]) => select(await Promise.all(paths.map(readFile)), options);
  if (options.kubeconfig) return from([options.kubeconfig]);
  const listed = process.env.KUBECONFIG?.split(delimiter).filter(Boolean) ?? [];
  if (listed.length > 0) return from(listed.some(existsSync) ? listed.filter(existsSync) : listed);
  if (process.env.KUBERNETES_SERVICE_HOST)
    return inCluster(process.env.KUBERNETES_SERVICE_HOST, options);
  const home = join(homedir(), '.kube', 'config');
  if (existsSync(home)) return from([home]);
  if (options.master) return from([]);
  throw new Error(
    'no cluster to connect to: pass --kubeconfig FILE, set KUBECONFIG, or create ~/.kube/config',
  );
}
