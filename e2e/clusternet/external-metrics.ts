import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { aggregate, makeKeyPair } from '../../tools/control-plane/aggregation.ts';
import { LOOPBACK } from '../support/index.ts';

const METRICS = 'external.metrics.k8s.io/v1beta1';

/** Serves external metrics to the real HPA controller. Set a value in the map that it gives. */
export async function serveMetrics(child, signal) {
  const values = new Map();
  const { cert, key } = await makeKeyPair(child.dir, 'metrics');
  const server = createServer(
    { cert: readFileSync(cert), key: readFileSync(key) },
    (request, response) => {
      const { pathname } = new URL(request.url, 'https://metrics');
      const metricName = pathname.split('/').at(-1);
      const item = {
        metricName,
        timestamp: new Date(),
        value: String(values.get(metricName) ?? 0),
      };
      const resources = [
        { name: 'any', namespaced: true, kind: 'ExternalMetricValueList', verbs: ['get'] },
      ];
      const body =
        pathname === `/apis/${METRICS}`
          ? { apiVersion: 'v1', kind: 'APIResourceList', groupVersion: METRICS, resources }
          : { apiVersion: METRICS, kind: 'ExternalMetricValueList', metadata: {}, items: [item] };
      const code = pathname.startsWith(`/apis/${METRICS}`) ? 200 : 404;
      response.writeHead(code, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    },
  );
  await new Promise((resolve) => server.listen({ port: 0, host: LOOPBACK, signal }, resolve));
  await aggregate(child, 'v1beta1.external.metrics.k8s.io', server.address().port);
  return values;
}
