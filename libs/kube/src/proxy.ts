import { BlockList, isIP } from 'node:net';

const familyOf = (address: string) => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

function isWithin(host: string, range: string): boolean {
  const [network = '', bits = isIP(network) === 6 ? '128' : '32'] = range.split('/');
  if (
    !isIP(host) ||
    isIP(host) !== isIP(network) ||
    !(Number(bits) <= (isIP(host) === 6 ? 128 : 32))
  )
    return false;
  const list = new BlockList();
  list.addSubnet(network, Number(bits), familyOf(network));
  return list.check(host, familyOf(host));
}

function isExempt(host: string, port: string, rule: string): boolean {
  if (rule === '*' || isWithin(host, rule)) return true;
  const [, name = '', onlyPort = port] = /^\[?(.*?)\]?(?::(\d+))?$/.exec(rule) ?? [];
  if (onlyPort !== port || !name) return false;
  if (isIP(host)) return isWithin(host, name);
  return /^\*?\./.test(name)
    ? host.endsWith(name.replace('*', ''))
    : `.${host}`.endsWith(`.${name}`);
}

/** The proxy that kubectl would take from the environment. Unlike most tools, it knows CIDR ranges and spares loopback. */
export function proxyFromEnvironment(server: URL, env = process.env): string | undefined {
  const variable = (name: string) => env[name] || env[name.toLowerCase()] || '';
  const isSecure = server.protocol === 'https:';
  const proxy = variable(isSecure ? 'HTTPS_PROXY' : 'HTTP_PROXY');
  if (!proxy) return undefined;
  const host = server.hostname.replace(/^\[|\]$/g, '');
  const rules = ['127.0.0.0/8', '::1', ...variable('NO_PROXY').toLowerCase().split(',')];
  const port = server.port || (isSecure ? '443' : '80');
  if (host === 'localhost' || rules.some((rule) => isExempt(host, port, rule.trim())))
    return undefined;
  return proxy.includes('://') ? proxy : `http://${proxy}`;
}
