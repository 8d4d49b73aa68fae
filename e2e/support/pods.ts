// Pods that really run, reached only through their cluster's API server.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { STOCKTAKE_IMAGE } from '../../tools/kind/images.ts';

const PATIENCE = { timeout: 180_000, interval: 500 };

export const POD = { apiVersion: 'v1', kind: 'Pod' };

export function isReady({ metadata, status }) {
  const ready = status?.conditions?.find(({ type }) => type === 'Ready');
  return !metadata.deletionTimestamp && ready?.status === 'True';
}

/** The path at which the API server passes requests on to a pod of a Service. */
export const proxyPath = (namespace, service, port) =>
  `/api/v1/namespaces/${namespace}/services/${service}:${port}/proxy`;

/** Runs a container behind a Service of the same name, and waits until its first port answers. */
export async function startServer(api, metadata, { ports, volumes, ...container }) {
  const labels = { app: metadata.name };
  const readinessProbe = { tcpSocket: { port: ports[0] }, periodSeconds: 1 };
  const containers = [{ name: 'server', imagePullPolicy: 'Never', readinessProbe, ...container }];
  await api.create({
    apiVersion: 'v1',
    kind: 'Service',
    metadata,
    spec: {
      selector: labels,
      publishNotReadyAddresses: true,
      ports: ports.map((port) => ({ name: `port-${port}`, port })),
    },
  });
  const spec = { containers, volumes, terminationGracePeriodSeconds: 0 };
  const pod = { ...POD, metadata: { ...metadata, labels }, spec };
  // A new namespace takes no pod until it has its default ServiceAccount.
  await vi.waitFor(() => api.create(pod), PATIENCE);
  await vi.waitUntil(async () => isReady(await api.get(pod)), PATIENCE);
}

const SERVE_FILES = `
  http.createServer(({ url }, response) =>
    fs.readFile('/files/' + path.basename(url), (error, contents) =>
      response.writeHead(error ? 404 : 200).end(contents)),
  ).listen(8080)`;

/** Serves a folder's files from a pod, and gives the URL that they have within the cluster. */
export async function serveFolder(api, namespace, folder) {
  const metadata = { namespace, name: 'files' };
  const files = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ name }) => [name, readFileSync(join(folder, name), 'base64')]);
  const binaryData = Object.fromEntries(files);
  await api.create({ apiVersion: 'v1', kind: 'ConfigMap', metadata, binaryData });
  const url = `http://${metadata.name}.${namespace}.svc:8080`;
  // A new Service takes a moment to reach its pod, and Clusternet looks a chart up only once.
  const callItself = ['node', '--eval', 'fetch(process.argv[1])', url];
  await startServer(api, metadata, {
    startupProbe: {
      exec: { command: callItself },
      periodSeconds: 1,
      timeoutSeconds: 10,
      failureThreshold: 100,
    },
    image: STOCKTAKE_IMAGE,
    command: ['node', '--eval', SERVE_FILES],
    ports: [8080],
    volumes: [{ name: 'files', configMap: { name: metadata.name } }],
    volumeMounts: [{ name: 'files', mountPath: '/files' }],
  });
  return url;
}
