import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { serveOnLoopback } from '../../tools/bench/loopback-server.ts';

/** Stands between Stocktake and the real API server, to break the connection in chosen ways. */
export async function startProxy(cluster) {
  const watches = new Set();
  const holds = new Set();
  const proxy = {
    traceparents: [],
    isThrottling: false,
    /** Paths whose next watch asks for a version that the server has long forgotten. */
    expired: new Set(),
    /** Ends every watch, or those of one resource. */
    cutWatches: (resource = '') =>
      watches.forEach(({ path, response }) => path.endsWith(resource) && response.destroy()),
    stallWatches: () => watches.forEach(({ answer, response }) => answer.unpipe(response)),
    expireWatches: () => watches.forEach(({ path }) => proxy.expired.add(path)),
    /** Makes each new `watch`, `list` or `next page` wait, of one resource or all, until it is released. */
    hold(verb, resource = '') {
      let release;
      const hold = {
        verb,
        resource,
        hasCaught: false,
        released: new Promise((resolve) => (release = resolve)),
        release: () => void (holds.delete(hold), release()),
      };
      holds.add(hold);
      return hold;
    },
  };

  // With the API server's own certificate, since no token is sent without TLS.
  const tls = { cert: cluster.ca, key: readFileSync(join(cluster.dir, 'certs/apiserver.key')) };
  const server = await serveOnLoopback(async (incoming, response) => {
    const url = new URL(incoming.url, cluster.url);
    const isWatch = url.searchParams.has('watch');
    if (incoming.headers.traceparent) proxy.traceparents.push(incoming.headers.traceparent);
    if (proxy.isThrottling && !isWatch)
      return void response.writeHead(429, { 'retry-after': '1' }).end();
    const read = url.searchParams.has('continue') ? 'next page' : 'list';
    const verb = isWatch ? 'watch' : incoming.method === 'GET' && read;
    for (const hold of holds) {
      if (hold.verb !== verb || !url.pathname.endsWith(hold.resource && `/${hold.resource}`))
        continue;
      hold.hasCaught = true;
      await hold.released;
    }
    if (isWatch && proxy.expired.delete(url.pathname)) url.searchParams.set('resourceVersion', '1');
    const { host, ...headers } = incoming.headers;
    const upstream = request(
      url,
      { method: incoming.method, headers, ca: cluster.ca },
      (answer) => {
        response.writeHead(answer.statusCode, answer.headers).flushHeaders();
        answer.on('error', () => response.destroy()).pipe(response);
        const watch = { answer, response, path: url.pathname };
        if (isWatch) watches.add(watch);
        response.on('close', () => watches.delete(watch) && upstream.destroy());
      },
    );
    upstream.on('error', () => response.destroy());
    pipeline(incoming, upstream, () => undefined);
  }, tls);
  return Object.assign(proxy, server);
}
