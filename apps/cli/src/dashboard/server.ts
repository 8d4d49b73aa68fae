import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { digest } from '@stocktake/core';
import script from './browser/refresh.ts?script';
import styles from './page.css?raw';
import { content, page } from './page.ts';
import { viewOf, type Snapshot } from './view.ts';

export const LOOPBACK = '127.0.0.1';
/** Any other name may be a stranger's page that has pointed its own name at loopback. Any port passes, for tunnels. */
const OWN_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/i;

const BASE = `http://${LOOPBACK}`;
const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-cache',
};

const ROUTES = new Map<string, [type: string, (snapshot: Snapshot, url: URL) => string]>([
  ['/', ['text/html', (snapshot, url) => page(snapshot, viewOf(url)).text]],
  ['/content', ['text/html', (snapshot, url) => content(snapshot, viewOf(url)).text]],
  ['/page.css', ['text/css', () => styles]],
  ['/page.js', ['text/javascript', () => script]],
]);

function answer(
  { method, headers, url = '' }: IncomingMessage,
  response: ServerResponse,
  snapshot: Snapshot,
) {
  const send = (status: number, body: string, type = 'text/plain', more = {}) =>
    response
      .writeHead(status, { ...HEADERS, ...more, 'content-type': `${type}; charset=utf-8` })
      .end(body);
  if (!OWN_HOST.test(headers.host ?? ''))
    return send(403, `Open this page as ${LOOPBACK} or localhost.\n`);
  if (method !== 'GET' && method !== 'HEAD')
    return send(405, 'This page only reads.\n', undefined, { allow: 'GET, HEAD' });
  const address = URL.canParse(url, BASE) && new URL(url, BASE);
  const route = address && ROUTES.get(address.pathname);
  if (!route) return send(404, 'There is no such page.\n');
  const [type, render] = route;
  const body = render(snapshot, address);
  const etag = `"${digest(body)}"`;
  return headers['if-none-match'] === etag
    ? send(304, '', type, { etag })
    : send(200, body, type, { etag });
}

export async function serve(port: number, latest: () => Snapshot): Promise<Server> {
  const server = createServer((request, response) => answer(request, response, latest()));
  await once(server.listen(port, LOOPBACK), 'listening');
  return server;
}
