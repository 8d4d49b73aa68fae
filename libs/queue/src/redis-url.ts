export interface RedisEndpoint {
  host: string;
  port: number;
}

export interface RedisAddress {
  topology: 'single' | 'sentinel' | 'cluster';
  endpoints: RedisEndpoint[];
  tls: boolean;
  username?: string;
  password?: string;
  masterName?: string;
  db: number;
}

const FORMS =
  'redis://[USER:PASSWORD@]HOST[:PORT][/DB], redis+sentinel://HOST:PORT,.../MASTER[/DB] or redis+cluster://HOST:PORT,... (rediss for TLS)';
const URL_PARTS =
  /^redis(?<tls>s)?(?:\+(?<topology>sentinel|cluster))?:\/\/(?:(?<login>.*)@)?(?<hosts>[^/@?]+)(?<path>\/[^?]*)?$/;

/** The URL is never quoted, because it may hold a password. */
function invalid(problem: string): Error {
  return new Error(`--redis-url: ${problem}: write ${FORMS}`);
}

function parseEndpoint(text: string, defaultPort: number): RedisEndpoint {
  const [, ipv6, host = ipv6, port] = /^(?:\[(.+)\]|([^:]+))(?::(\d{1,5}))?$/.exec(text) ?? [];
  if (!host || Number(port) > 65535) throw invalid('a host or port is malformed');
  return { host, port: port ? Number(port) : defaultPort };
}

function decode(text: string | undefined): string | undefined {
  try {
    return text ? decodeURIComponent(text) : undefined;
  } catch {
    throw invalid('a % must be written as %25');
  }
}

export function parseRedisUrl(url: string): RedisAddress {
  const parts = URL_PARTS.exec(url.trim())?.groups;
  if (!parts?.hosts) throw invalid('this is no Redis URL');
  const topology = (parts.topology ?? 'single') as RedisAddress['topology'];
  const endpoints = parts.hosts
    .split(',')
    .map((host) => parseEndpoint(host, topology === 'sentinel' ? 26379 : 6379));
  if (topology === 'single' && endpoints.length > 1) throw invalid('it names several hosts');
  const [username, ...password] = parts.login?.split(':') ?? [];
  return {
    topology,
    endpoints,
    tls: parts.tls !== undefined,
    username: decode(username),
    password: decode(password.join(':')),
    ...parsePath(parts.path ?? '', topology),
  };
}

function parsePath(
  path: string,
  topology: RedisAddress['topology'],
): Pick<RedisAddress, 'masterName' | 'db'> {
  const segments = path.split('/').filter(Boolean);
  const masterName = topology === 'sentinel' ? decode(segments.shift()) : undefined;
  if (topology === 'sentinel' && !masterName) throw invalid("the master's name is missing");
  const db = segments.join('/') || '0';
  if (!/^\d+$/.test(db) || (topology === 'cluster' && db !== '0'))
    throw invalid('the database number is not valid');
  return { masterName, db: Number(db) };
}
