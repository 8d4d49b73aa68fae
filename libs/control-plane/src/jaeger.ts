import { Daemon } from './daemon.ts';
import { freePort, LOOPBACK, retryOnPortRace } from './ports.ts';
import { programPath } from './programs.ts';

export interface Jaeger {
  /** For `OTEL_EXPORTER_OTLP_ENDPOINT`: OTLP over HTTP. */
  otlpEndpoint: string;
  /** The query API's base, under which are `/api/services` and `/api/traces`. */
  queryUrl: string;
  pid: number;
  /** The `data` of a query, such as `query('/api/traces?service=stocktake-worker')`. */
  query<T = unknown>(path: string): Promise<T>;
  stop(): Promise<void>;
}

const LISTENERS = [
  'collector.otlp.http.host-port',
  'query.http-server.host-port',
  'admin.http.host-port',
  'collector.otlp.grpc.host-port',
  'collector.grpc-server.host-port',
  'collector.http-server.host-port',
  'query.grpc-server.host-port',
];

/** A real Jaeger all-in-one that keeps traces in memory, with every port on loopback. */
export async function startJaeger(): Promise<Jaeger> {
  const binary = await programPath('jaeger');
  return retryOnPortRace(async () => {
    const addresses = await Promise.all(
      LISTENERS.map(async () => `${LOOPBACK}:${await freePort()}`),
    );
    const [otlpEndpoint = '', queryUrl = '', adminUrl = ''] = addresses.map((at) => `http://${at}`);
    const flags = LISTENERS.map((listener, index) => `--${listener}=${addresses[index]}`);
    // Left on, Jaeger would send traces of its own queries to the default OTLP port.
    const env = { OTEL_TRACES_SAMPLER: 'always_off', PATH: process.env.PATH };
    const daemon = new Daemon('jaeger', [binary, ...flags], { env });
    await daemon.waitUntil(async () => (await fetch(adminUrl)).ok);
    return {
      otlpEndpoint,
      queryUrl,
      pid: daemon.pid,
      async query<T>(path: string) {
        const response = await fetch(queryUrl + path);
        if (!response.ok) throw new Error(`Jaeger: ${response.status} ${await response.text()}`);
        return ((await response.json()) as { data: T }).data;
      },
      async stop() {
        await daemon.stop('SIGKILL');
      },
    };
  });
}
